//! A Cortex-M4 firmware that prints the most stack that it used. With the `collector` feature it
//! goes through every kind of collection; without, it is the baseline for the flash.

#![no_std]
#![no_main]

#[cfg(feature = "collector")]
mod exercise;

use core::{arch::asm, hint::black_box};

g1gc_boards::entry!(main);

const PAINT: u32 = 0xc0de_57ac;

fn main() -> u8 {
    unsafe extern "C" {
        static mut _stack_end: u32;
    }
    let top: *mut u32;
    // SAFETY: it only reads the stack pointer.
    unsafe { asm!("mov {}, sp", out(reg) top, options(nomem, nostack)) };
    let bottom = &raw mut _stack_end;
    let words = (top.addr() - bottom.addr()) / 4;
    for at in 0..words {
        // SAFETY: nothing lives below the stack pointer: once optimised, this loop calls nothing,
        // and no interrupt is enabled.
        unsafe { bottom.add(at).write_volatile(PAINT) };
    }

    let has_run = black_box::<fn() -> bool>(work)();

    // SAFETY: these words were painted above.
    let untouched = (0..words).take_while(|&at| unsafe { bottom.add(at).read_volatile() } == PAINT);
    g1gc_boards::println!("{}", (words - untouched.count()) * 4);
    u8::from(!has_run)
}

fn work() -> bool {
    #[cfg(feature = "collector")]
    return exercise::run().is_some();
    #[cfg(not(feature = "collector"))]
    true
}
