//! A heap in the SRAM of an RP2040, for both cores.
//!
//! Code in flash runs through a cache of 16 KiB, which the collector and the program push each other
//! out of. `g1gc-in-ram.x` moves the collector to SRAM, for a shorter goal.

#![no_std]

use core::{num::NonZeroUsize, time::Duration};
use g1gc::{
    Config, Heap,
    port::{Port, ThreadId},
};
use rp2040_hal::{Sio, Timer};

/// One thread on each core. A core that must wait for the other spins.
pub struct Cores(pub Timer);

// SAFETY: only each core's main loop attaches, so a core's number identifies a thread.
unsafe impl Port for Cores {
    fn now(&self) -> u64 {
        self.0.get_counter().ticks() * 1000
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN.saturating_add(Sio::core() as usize))
    }
}

const CONFIG: Config = Config::new().max_mutators(2);

/// `None` the second time. docs/chips.md has the goals that this chip can keep.
pub fn heap(port: &'static Cores, goal: Duration) -> Option<Heap> {
    Heap::new(g1gc::take_block!(160 * 1024)?, port, &CONFIG.pause_goal(goal)).ok()
}
