//! Start-up, a [`Port`](g1gc::port::Port) and semihosting for the boards that QEMU emulates.
//!
//! A firmware selects its board with a feature, and names its main function with [`entry!`]. This
//! crate brings the linker script, the panic handler and the `critical-section` implementation.

#![no_std]
#![cfg(target_os = "none")]

mod board;
mod chips;
pub mod cores;
mod critical;
pub mod host;
mod lock;
#[cfg(feature = "defmt")]
mod logger;
mod port;
mod register;
mod sleep;
#[cfg(feature = "ticker")]
pub mod ticker;

pub use board::MAX_CORES;
#[cfg(feature = "x86_64")]
pub use chips::x86_64::paging;
pub use critical::without_interrupts;
pub use port::BoardPort;

use board::{Board, Clock, Cores};
use core::{
    mem::MaybeUninit,
    slice,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

/// Names the firmware's `fn() -> u8`. It runs on core 0, and its result is QEMU's exit status.
#[macro_export]
macro_rules! entry {
    ($main:path) => {
        #[unsafe(export_name = "main")]
        extern "C" fn __entry() -> ! {
            $crate::start($main)
        }
    };
}

#[doc(hidden)]
pub fn start(main: fn() -> u8) -> ! {
    if Board::core() != 0 {
        cores::serve();
    }
    init();
    host::exit(main())
}

/// Starts the clock. Only a firmware that does not use [`entry!`] needs to call it.
pub fn init() {
    Board::start_clock();
}

/// Nanoseconds since about the start. Under `-icount shift=0`, instructions.
#[inline]
pub fn now() -> u64 {
    Board::nanos(Board::counts())
}

/// The memory that the map sets aside for a block whose size is chosen at run time. Given once.
///
/// On `x86_64` none of it is there until [`BoardPort`] commits it, so it is only of use to a heap.
pub fn spare_ram() -> Option<&'static mut [MaybeUninit<u8>]> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    let first = critical_section::with(|_| {
        let taken = TAKEN.load(SeqCst);
        TAKEN.store(true, SeqCst);
        !taken
    });
    let (start, bytes) = spare_range();
    // SAFETY: nothing else lies there, and only the first caller gets here.
    first.then(|| unsafe { slice::from_raw_parts_mut(start, bytes) })
}

#[cfg(not(feature = "x86_64"))]
fn spare_range() -> (*mut MaybeUninit<u8>, usize) {
    unsafe extern "C" {
        static mut _spare_start: MaybeUninit<u8>;
        static mut _spare_end: MaybeUninit<u8>;
    }
    let (start, end) = (&raw mut _spare_start, &raw mut _spare_end);
    (start, end.addr() - start.addr())
}

#[cfg(feature = "x86_64")]
fn spare_range() -> (*mut MaybeUninit<u8>, usize) {
    (core::ptr::with_exposed_provenance_mut(paging::WINDOW_START), paging::WINDOW_BYTES)
}
