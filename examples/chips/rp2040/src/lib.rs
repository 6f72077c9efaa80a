//! A heap in the SRAM of an RP2040, for both cores.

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

const CONFIG: Config = Config::new().pause_goal(Duration::from_millis(1)).max_mutators(2);

/// `None` the second time.
pub fn heap(port: &'static Cores) -> Option<Heap> {
    Heap::new(g1gc::take_block!(192 * 1024)?, port, &CONFIG).ok()
}
