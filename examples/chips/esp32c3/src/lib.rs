//! A heap in the SRAM of an ESP32-C3, on esp-hal.

#![no_std]

use core::{num::NonZeroUsize, time::Duration};
use esp_hal::{system::Cpu, time::Instant};
use g1gc::{
    Config, Heap,
    port::{Port, ThreadId},
};

/// One thread on each core, of which this chip has one.
pub struct Cores;

// SAFETY: only each core's main loop attaches, so a core's number identifies a thread.
unsafe impl Port for Cores {
    fn now(&self) -> u64 {
        Instant::now().duration_since_epoch().as_micros() * 1000
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN.saturating_add(Cpu::current() as usize))
    }
}

const CONFIG: Config = Config::new().pause_goal(Duration::from_millis(1)).max_mutators(Cpu::COUNT);

/// Call it after `esp_hal::init`. `None` the second time.
pub fn heap() -> Option<Heap> {
    Heap::new(g1gc::take_block!(192 * 1024)?, &Cores, &CONFIG).ok()
}
