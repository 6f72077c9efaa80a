//! A heap in the SRAM of an ESP32-C3, on esp-hal.

#![no_std]

use core::{num::NonZeroUsize, time::Duration};
use esp_hal::{system::Cpu, time::Instant};
use g1gc::{
    Array, Config, Heap, Pinned,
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

/// A buffer for a handler that may run while the flash is being written. No code in flash can run
/// then, and that is where the methods of `Pinned` and `BufferPool` are. So a task makes this
/// beforehand, and drops it afterwards.
pub struct RamBuffer {
    next: *mut u8,
    end: *mut u8,
    buffer: Pinned<Array<u8>>,
}

// SAFETY: the pointers are into `buffer`, which can be sent.
unsafe impl Send for RamBuffer {}

impl RamBuffer {
    /// For a task. The heap's block must be internal RAM: PSRAM is out of reach too at such times.
    pub fn new(buffer: Pinned<Array<u8>>) -> Self {
        let next = buffer.as_ptr().cast::<u8>().as_ptr();
        Self { next, end: next.wrapping_add(buffer.len()), buffer }
    }

    /// For the handler. `false` if the buffer is full.
    #[esp_hal::ram]
    pub fn push(&mut self, byte: u8) -> bool {
        let has_room = self.next != self.end;
        if has_room {
            // SAFETY: the byte lies in the buffer, which is pinned.
            unsafe { (*self.next, self.next) = (byte, self.next.add(1)) };
        }
        has_room
    }

    /// For a task.
    pub fn into_buffer(self) -> Pinned<Array<u8>> {
        self.buffer
    }
}
