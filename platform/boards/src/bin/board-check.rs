//! Checks a board's own support: clock, ticker, cores and critical section. It needs `-icount` to
//! judge the clock and the ticker, which it does when given the argument `timing`.

#![no_std]
#![no_main]

use core::{
    hint::black_box,
    mem::MaybeUninit,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};
use g1gc_boards::{cores, host, now, println, ticker, without_interrupts};

g1gc_boards::entry!(main);

fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); 64];
    let line = host::command_line(&mut buffer).expect("a short command line");
    cores::start(line.cores);
    assert!(g1gc_boards::spare_ram().is_some() && g1gc_boards::spare_ram().is_none());
    critical_sections_exclude_other_cores();
    if line.arguments == "timing" {
        the_clock_counts_instructions();
        the_ticker_serves_every_tick();
        the_ticker_notices_masked_interrupts();
    }
    println!("board support works with {} core(s)", cores::count());
    0
}

fn critical_sections_exclude_other_cores() {
    // Enough to lose an update in most runs if a claim lacks its fence.
    const ROUNDS: usize = 200_000;
    let total = AtomicUsize::new(0);
    cores::reserve(cores::count());
    cores::run(cores::count(), &|_| {
        for _ in 0..ROUNDS {
            critical_section::with(|_| {
                let seen = critical_section::with(|_| total.load(SeqCst));
                total.store(seen + 1, SeqCst);
            });
        }
    });
    assert_eq!(total.load(SeqCst), ROUNDS * cores::count());
}

fn the_clock_counts_instructions() {
    const TURNS: u64 = 100_000;
    let start = now();
    (0..TURNS as u32).for_each(|turn| _ = black_box(turn));
    let each = (now() - start) / TURNS;
    assert!((2..=8).contains(&each), "a turn of an empty loop took {each} ns");
}

/// Lets ten and a half periods of a 10 kHz ticker pass.
fn idle() {
    let start = now();
    while now() - start < 1_050_000 {
        (0..100).for_each(|turn| _ = black_box(turn));
    }
}

fn the_ticker_serves_every_tick() {
    // SAFETY: this is no critical section.
    let ((), ticks) = unsafe { ticker::measure(10_000, idle) };
    println!("{ticks:?}");
    assert!(ticks.served == 10 && ticks.missed == 0 && ticks.max_latency_ns <= 300, "{ticks:?}");
}

fn the_ticker_notices_masked_interrupts() {
    // SAFETY: this is no critical section.
    let ((), ticks) = unsafe { ticker::measure(10_000, || without_interrupts(idle)) };
    assert!(ticks.missed == 9 && ticks.max_latency_ns >= 950_000, "{ticks:?}");
}
