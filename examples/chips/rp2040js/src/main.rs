//! Runs one workload on the RP2040 recipe, and reports on the first UART as a line of JSON.
//!
//! `simulate.mjs` leaves the arguments in the watchdog's scratch registers: the goal in microseconds,
//! the workload's number, and its parameters.

#![no_std]
#![no_main]

use core::{
    fmt::{self, Write},
    num::NonZeroU32,
    panic::PanicInfo,
    time::Duration,
};
use g1gc_workloads::{Dice, cache, ring, shuffle, trees};
use rp2040_hal::{
    Sio, Timer, Watchdog, clocks::init_clocks_and_plls, pac, watchdog::ScratchRegister::*,
};
use rp2040_recipe::Cores;

const CRYSTAL_HZ: u32 = 12_000_000;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut chip = pac::Peripherals::take().expect("nothing else takes them");
    let (mut watchdog, resets) = (Watchdog::new(chip.WATCHDOG), &mut chip.RESETS);
    let [goal, workload, first, second, third] =
        [Scratch0, Scratch1, Scratch2, Scratch3, Scratch4].map(|it| watchdog.read_scratch(it));
    let pac::Peripherals { XOSC, CLOCKS, PLL_SYS, PLL_USB, .. } = chip;
    let clocks =
        init_clocks_and_plls(CRYSTAL_HZ, XOSC, CLOCKS, PLL_SYS, PLL_USB, resets, &mut watchdog);
    let timer = Timer::new(chip.TIMER, resets, &clocks.expect("125 MHz suits the crystal"));
    let port = cortex_m::singleton!(: Cores = Cores(timer)).expect("this runs once");
    let heap = rp2040_recipe::heap(port, Duration::from_micros(goal.into())).expect("a heap");

    let (m, dice) = (&mut heap.attach().expect("a place"), &mut Dice::new(NonZeroU32::MIN));
    match workload {
        0 => trees(m, dice, first),
        1 => ring(m, dice, first, second, third),
        2 => cache(m, dice, first, second),
        _ => shuffle(m, dice, first, second),
    }
    .expect("the workload fits");

    let g1gc::Stats { pauses, assists, .. } = heap.stats();
    let (checksum, stalls) = (dice.checksum(), pauses.count + assists.count);
    end(format_args!(r#"{{"checksum": "{checksum:08x}", "stalls": {stalls}}}"#))
}

/// The HAL's `disable-intrinsics` leaves out more than the boot ROM's routines. This puts back its
/// use of the chip's divider. The result has the quotient in its low half, and the remainder above.
#[unsafe(no_mangle)]
extern "C" fn __aeabi_uidivmod(dividend: u32, divisor: u32) -> u64 {
    // SAFETY: only the divider is used, which saves and restores its state if it is busy.
    let result = Sio::new(unsafe { pac::SIO::steal() }).hwdivider.unsigned(dividend, divisor);
    u64::from(result.remainder) << 32 | u64::from(result.quotient)
}

#[unsafe(no_mangle)]
extern "C" fn __aeabi_uidiv(dividend: u32, divisor: u32) -> u32 {
    __aeabi_uidivmod(dividend, divisor) as u32
}

/// The simulator's UART needs no setting up, and is never full.
struct Uart;

impl Write for Uart {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: nothing else uses this UART, and it can send any byte.
        text.bytes().for_each(|byte| unsafe {
            pac::UART0::steal().uartdr().write(|register| register.data().bits(byte));
        });
        Ok(())
    }
}

fn end(line: fmt::Arguments<'_>) -> ! {
    // There is nowhere to report that the UART failed.
    let _ = writeln!(Uart, "{line}");
    loop {
        cortex_m::asm::bkpt();
    }
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    end(format_args!("{info}"))
}
