//! The sparse form of a remembered set: each card as its distance from the one before.
//!
//! Sets are built by a walk in address order, so most distances take one or two bytes. A distance
//! is zigzag-coded, seven bits to a byte, and never zero; a zero byte ends the list.

use super::addr::Card;

/// The most bytes that an entry takes: a heap has under 2^25 cards.
pub const MAX_ENTRY: usize = 4;

/// Writes the step from `last` to `card`, which differ, and gives its length.
pub fn encode(last: Card, card: Card, out: &mut [u8; MAX_ENTRY]) -> usize {
    let distance = card.0.wrapping_sub(last.0) as i32;
    let mut rest = ((distance << 1) ^ (distance >> 31)) as u32;
    for (index, byte) in out.iter_mut().enumerate() {
        *byte = rest as u8 | 0x80;
        rest >>= 7;
        if rest == 0 {
            *byte &= 0x7f;
            return index + 1;
        }
    }
    MAX_ENTRY
}

/// Reads a list from its first byte on.
#[derive(Default)]
pub struct Decoder {
    card: u32,
    zigzag: u32,
    shift: u32,
}

impl Decoder {
    /// The card that this byte completes, if it does.
    #[inline]
    pub fn feed(&mut self, byte: u8) -> Option<Card> {
        self.zigzag |= u32::from(byte & 0x7f) << self.shift;
        if byte & 0x80 != 0 {
            self.shift += 7;
            return None;
        }
        let card = self.card.wrapping_add((self.zigzag >> 1) ^ (self.zigzag & 1).wrapping_neg());
        *self = Self { card, ..Self::default() };
        Some(Card(card))
    }
}
