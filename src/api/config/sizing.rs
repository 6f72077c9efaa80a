//! From what a program needs to the block that gives it that.

use super::{Config, plan::Plan};
use crate::pace::pacer::DENSE;

/// The instructions that an allocated byte costs outside cycles, mostly for finding holes.
const ALLOCATING: u64 = 2;
/// The least block that is considered.
const LEAST_BLOCK: u64 = 8 << 10;

/// What a program needs, from which [`block_bytes`](Self::block_bytes) works out a block for
/// [`Plan::COMPACT`]. It is an estimate: docs/tuning.md says how far it can be trusted.
///
/// ```
/// use g1gc::{Block, Sizing};
///
/// // Its busiest frame takes 100,000 instructions, and allocates 4,000 bytes.
/// const SIZING: Sizing =
///     Sizing::new(50_000).largest_object(4096).allocating(4000, 100_000).share_percent(50);
/// static BLOCK: Block<{ SIZING.block_bytes().expect("no block gives that share") }> = Block::new();
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Sizing {
    live: u32,
    largest: u32,
    bytes: u32,
    instructions: u32,
    share_percent: u32,
}

/// A size, of which 4 GiB are already more than any block holds.
const fn narrow(bytes: usize) -> u32 {
    if bytes as u64 > u32::MAX as u64 { u32::MAX } else { bytes as u32 }
}

impl Sizing {
    /// For a program that keeps at most this many bytes alive, as its census counts them.
    pub const fn new(live_bytes: usize) -> Self {
        Self { live: narrow(live_bytes), largest: 0, bytes: 0, instructions: 1, share_percent: 50 }
    }

    /// The largest object that it allocates again and again.
    pub const fn largest_object(self, bytes: usize) -> Self {
        Self { largest: narrow(bytes), ..self }
    }

    /// In its busiest frame it allocates this many `bytes`, in this many `instructions` of its own.
    pub const fn allocating(self, bytes: usize, instructions: u32) -> Self {
        Self { bytes: narrow(bytes), instructions, ..self }
    }

    /// The share of that frame's time that the program should have to itself. The default is 50.
    pub const fn share_percent(self, share_percent: u32) -> Self {
        Self { share_percent, ..self }
    }

    /// The block, in whole KiB. `None` if no block gives that share, because the program allocates
    /// too fast or the block would be over 4 GiB.
    pub const fn block_bytes(self) -> Option<usize> {
        let Some(spare) = self.spare() else { return None };
        // One large object is alive, the next is being made, and a third is dead but not yet swept.
        let capacity = self.live as u64 + spare + 3 * self.largest as u64;
        let config = Config::new().plan(Plan::COMPACT);
        let mut block = if capacity < LEAST_BLOCK { LEAST_BLOCK } else { capacity };
        loop {
            block = block.next_multiple_of(1024);
            if block > usize::MAX as u64 {
                return None;
            }
            match config.geometry(block as usize) {
                Ok(it) if it.capacity_bytes as u64 >= capacity => return Some(block as usize),
                Ok(it) => block += capacity - it.capacity_bytes as u64,
                Err(_) => return None,
            }
        }
    }

    /// The room for garbage. A cycle marks what is alive and what its barrier keeps, and sweeps all
    /// at about an instruction a byte. It must do that while half of this room is used up.
    const fn spare(self) -> Option<u64> {
        let (live, share) = (self.live as u64, self.share_percent as u64);
        // With less, large objects come to wait, however slowly the program allocates.
        let least = live * 5 / 4;
        if self.bytes == 0 || share == 0 {
            return Some(least);
        }
        let allowed = self.instructions as u64 * 100u64.saturating_sub(share) / share;
        // In sixteenths of an instruction, for each byte allocated.
        let rate = (16 * allowed / self.bytes as u64).saturating_sub(16 * ALLOCATING);
        // This solves `(4/3 DENSE live + live + spare) / (spare / 2) = rate`.
        let for_live = 16 * (live * DENSE as u64 * 4 / 3 + live);
        match for_live.checked_div((rate / 2).saturating_sub(16)) {
            Some(spare) if spare < least => Some(least),
            spare => spare,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: Sizing = Sizing::new(50_000).allocating(4000, 100_000);

    #[test]
    fn each_need_makes_the_block_larger() {
        let needier = [
            Sizing { live: 60_000, ..USUAL },
            USUAL.largest_object(4096),
            USUAL.allocating(12_000, 100_000),
            USUAL.share_percent(75),
        ];
        assert!(USUAL.block_bytes().is_some());
        assert!(needier.iter().all(|it| it.block_bytes() > USUAL.block_bytes()));
    }

    #[test]
    fn what_no_block_can_give_is_refused() {
        let hopeless = [
            USUAL.share_percent(100),
            USUAL.share_percent(u32::MAX),
            USUAL.allocating(50_000, 100_000),
            USUAL.allocating(1, 0),
            Sizing::new(usize::MAX),
            USUAL.largest_object(usize::MAX),
        ];
        assert_eq!(hopeless.map(Sizing::block_bytes), [None; 6]);
    }
}
