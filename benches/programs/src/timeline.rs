//! Notes when each of a program's steps ends, so that its timing relies on nothing that a collector
//! says about itself.

use core::slice::IterMut;
pub(crate) use target::instructions;

#[cfg(target_arch = "riscv32")]
mod target {
    pub use riscv::asm::delay as spend;

    pub const IS_TIMED: bool = true;

    /// The instructions that this core has retired, modulo 2^32.
    #[inline(always)]
    pub fn instructions() -> u32 {
        riscv::register::minstret::read() as u32
    }
}

/// Other targets run the programs untimed.
#[cfg(not(target_arch = "riscv32"))]
mod target {
    pub const IS_TIMED: bool = false;

    pub fn spend(_instructions: u32) {}

    pub fn instructions() -> u32 {
        0
    }
}

/// Readings of the instruction counter. Taking one counts as the program's own work, so all the
/// arithmetic on them is left to `cargo xtask programs`.
pub(crate) struct Timeline<'a> {
    unused: IterMut<'a, u32>,
    capacity: usize,
    think: u32,
}

impl<'a> Timeline<'a> {
    /// Starts the first step. Each step will end with `think` instructions of other work.
    pub fn start(room: &'a mut [u32], think: u32) -> Self {
        let mut timeline = Self { capacity: room.len(), unused: room.iter_mut(), think };
        timeline.lap();
        timeline
    }

    /// Ends a step, and starts the next.
    #[inline(always)]
    pub fn lap(&mut self) {
        if target::IS_TIMED {
            if self.think != 0 {
                target::spend(self.think);
            }
            *self.unused.next().expect("the timeline has room") = instructions();
        }
    }

    pub fn readings(&self) -> usize {
        self.capacity - self.unused.len()
    }
}
