//! The sparse form of a remembered set: each card as its distance from the one before.
//!
//! Sets are built by a walk in address order, so most distances take one or two bytes. A distance
//! is zigzag-coded, seven bits to a byte, and never zero; a zero byte ends the list. A heap has
//! under 2^25 cards, so no distance takes more than four bytes.

use super::addr::Card;

/// The step from one card to another, as its bytes.
pub struct Step(u32);

impl Step {
    /// `from` and `to` must differ.
    pub fn new(from: Card, to: Card) -> Self {
        let distance = to.0.wrapping_sub(from.0) as i32;
        Self(((distance << 1) ^ (distance >> 31)) as u32)
    }

    /// Whether it takes at most `bytes`.
    pub fn fits(&self, bytes: usize) -> bool {
        bytes >= 4 || self.0 >> (7 * bytes) == 0
    }
}

impl Iterator for Step {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        let low = (self.0 != 0).then_some(self.0 as u8 & 0x7f)?;
        self.0 >>= 7;
        Some(if self.0 == 0 { low } else { low | 0x80 })
    }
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
