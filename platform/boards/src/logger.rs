//! The global defmt logger. Frames share standard output with text, a zero byte on each side.
//!
//! Interrupts stay on while a frame is written, so a handler must not log.

use crate::{
    board::{Board, Cores},
    host::Console,
};
use core::{
    cell::UnsafeCell,
    hint::spin_loop,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};
use defmt::Encoder;

const NOBODY: usize = usize::MAX;

static LOGGER: Logger = Logger { core: AtomicUsize::new(NOBODY), frame: UnsafeCell::new(None) };

struct Logger {
    /// The core that is writing a frame.
    core: AtomicUsize,
    frame: UnsafeCell<Option<(Encoder, Buffer)>>,
}

// SAFETY: only the context that set `core` touches `frame`.
unsafe impl Sync for Logger {}

/// Each write stops the emulated machine, so a frame goes in one if it fits.
#[derive(Default)]
struct Buffer(heapless::Vec<u8, 96>);

impl Buffer {
    fn push(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if self.0.is_full() {
                self.flush();
            }
            self.0.extend([byte]);
        }
    }

    fn flush(&mut self) {
        // There is nowhere to report that the console failed.
        let _ = Console::Out.write_bytes(&self.0);
        self.0.clear();
    }
}

#[defmt::global_logger]
struct Global;

// SAFETY: `acquire` returns to one context at a time, and panics instead of nesting.
unsafe impl defmt::Logger for Global {
    fn acquire() {
        let take = |_: critical_section::CriticalSection<'_>| {
            let holder = LOGGER.core.load(SeqCst);
            if holder == NOBODY {
                LOGGER.core.store(Board::core(), SeqCst);
            }
            holder
        };
        while let holder @ ..NOBODY = critical_section::with(take) {
            assert!(holder != Board::core(), "a defmt frame was interrupted by another");
            spin_loop();
        }
        // SAFETY: this context has just taken the logger.
        let frame = unsafe { &mut *LOGGER.frame.get() };
        // A new encoder begins with a zero byte.
        let (encoder, buffer) = frame.insert((Encoder::new(), Buffer::default()));
        encoder.start_frame(|bytes| buffer.push(bytes));
    }

    unsafe fn write(bytes: &[u8]) {
        // SAFETY: the caller holds the logger.
        if let Some((encoder, buffer)) = unsafe { &mut *LOGGER.frame.get() } {
            encoder.write(bytes, |bytes| buffer.push(bytes));
        }
    }

    unsafe fn flush() {}

    unsafe fn release() {
        // SAFETY: the caller holds the logger.
        if let Some((encoder, buffer)) = unsafe { &mut *LOGGER.frame.get() } {
            encoder.end_frame(|bytes| buffer.push(bytes));
            buffer.flush();
        }
        LOGGER.core.store(NOBODY, SeqCst);
    }
}
