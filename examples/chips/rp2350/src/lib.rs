//! A heap in the PSRAM of an RP2350, with its tables in SRAM, for both Arm cores.

#![no_std]

use core::{mem::MaybeUninit, num::NonZeroUsize, time::Duration};
use g1gc::{
    Config, Heap,
    port::{Port, ThreadId},
};
use rp235x_hal::{Sio, Timer, timer::CopyableTimer0};

/// One thread on each core. A core that must wait for the other spins.
pub struct Cores(pub Timer<CopyableTimer0>);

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
const OBJECT_BYTES: usize = 2 << 20;
const TABLE_BYTES: usize = match CONFIG.table_bytes(OBJECT_BYTES, 1) {
    Ok(bytes) => bytes,
    Err(_) => panic!("the options do not suit that many objects"),
};

/// `psram` is mapped and writable. `None` the second time, or if it is too small.
pub fn heap(port: &'static Cores, psram: &'static mut [MaybeUninit<u8>]) -> Option<Heap> {
    let objects = psram.get_mut(..OBJECT_BYTES)?;
    Heap::with_two_memories(g1gc::take_block!(TABLE_BYTES)?, objects, port, &CONFIG).ok()
}
