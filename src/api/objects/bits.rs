//! The bits of one stored number or slot, and how wide it is in the heap.

use crate::heap::{
    addr::{Addr, WORD, Word},
    words::Words,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Byte,
    Half,
    Word,
    Double,
    Slot,
    /// Several values, of which each has a width.
    Compound,
}

/// A stored value, zero-extended.
#[derive(Clone, Copy)]
pub struct Bits(pub(crate) u64);

impl Bits {
    #[inline(always)]
    pub(crate) fn word(self) -> Word {
        Word(self.0 as u32)
    }

    /// The two halves, in the order that memory has them.
    #[inline(always)]
    pub(crate) fn words(self) -> [u32; 2] {
        let (low, high) = (self.0 as u32, (self.0 >> 32) as u32);
        if cfg!(target_endian = "little") { [low, high] } else { [high, low] }
    }

    #[inline(always)]
    pub(crate) fn from_words([first, second]: [u32; 2]) -> Self {
        let (low, high) =
            if cfg!(target_endian = "little") { (first, second) } else { (second, first) };
        Self(u64::from(low) | u64::from(high) << 32)
    }
}

impl From<Word> for Bits {
    #[inline(always)]
    fn from(word: Word) -> Self {
        Self(word.0.into())
    }
}

#[inline(always)]
pub(crate) fn read_bits(words: Words, at: Addr, width: Width) -> Bits {
    Bits(match width {
        Width::Byte => words.read_byte(at).into(),
        Width::Half => words.read_half(at).into(),
        Width::Word => words.read(at).into(),
        Width::Double => Bits::from_words([words.read(at), words.read(at + WORD)]).0,
        Width::Slot => words.load(at).0.into(),
        Width::Compound => 0,
    })
}

/// With no barrier.
#[inline(always)]
pub(crate) fn write_bits(words: Words, at: Addr, width: Width, Bits(bits): Bits) {
    match width {
        Width::Byte => words.write_byte(at, bits as u8),
        Width::Half => words.write_half(at, bits as u16),
        Width::Word => words.write(at, bits as u32),
        Width::Double => {
            let [first, second] = Bits(bits).words();
            words.write(at, first);
            words.write(at + WORD, second);
        }
        Width::Slot => words.store(at, Word(bits as u32)),
        Width::Compound => {}
    }
}
