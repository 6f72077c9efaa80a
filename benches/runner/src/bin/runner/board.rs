//! A board as a [`Machine`].

use core::{fmt, mem::MaybeUninit, ops::RangeInclusive};
use g1gc::{Defmt, LogOptions, port::Port};
use g1gc_boards::{
    BoardPort, MAX_CORES, cores, eprintln,
    host::{self, Console},
    ticker,
};
use g1gc_runner::{Block, Irq, Machine, Size, Watch};
use spin::mutex::SpinMutex;

/// The Cortex-M33 runs the same instructions under `--no-cas`.
const IS_MICROBIT: bool = cfg!(not(target_has_atomic = "ptr")) && MAX_CORES == 1;

/// The longest command line. It is on the stack twice, which the micro:bit can barely afford.
const LINE: usize = if IS_MICROBIT { 256 } else { 1024 };

pub fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); LINE];
    let Some(line) = host::command_line(&mut buffer) else {
        eprintln!("error: the command line must be UTF-8, and shorter than {LINE} bytes");
        return 2;
    };
    cores::start(line.cores);
    let ram = g1gc_boards::spare_ram().expect("nothing else takes it");
    let board = Board { ram_bytes: ram.len(), ram: SpinMutex::new(Some(ram)) };
    let (words, scratch) =
        (line.arguments.split_whitespace(), &mut heapless::String::<LINE>::new());
    // So that this core can sleep while it waits for others. `--irq-hz` turns interrupts on.
    g1gc_boards::without_interrupts(|| g1gc_runner::main(&board, words, scratch))
}

struct Board {
    ram_bytes: usize,
    ram: SpinMutex<Option<Block>>,
}

impl Machine for Board {
    type Output = Console;
    type Log = Defmt;

    fn size(&self) -> Size {
        if self.ram_bytes < 128 * 1024 { Size::Tiny } else { Size::Board }
    }

    fn max_threads(&self) -> usize {
        cores::count()
    }

    fn max_block(&self) -> usize {
        self.ram_bytes
    }

    fn irq_rates(&self) -> Option<RangeInclusive<u32>> {
        Some(ticker::RATES)
    }

    fn block(&self, bytes: usize) -> Option<Block> {
        self.ram.lock().take()?.get_mut(..bytes)
    }

    fn port(&self, threads: usize) -> &'static dyn Port {
        cores::reserve(threads);
        &BoardPort
    }

    fn watch(&self) -> &'static Watch<Defmt> {
        static WATCH: Watch<Defmt> = Watch::new();
        &WATCH
    }

    fn in_parallel(&self, threads: usize, body: &(dyn Fn(usize) + Sync)) {
        cores::run(threads, body);
    }

    fn with_ticker(&self, hz: u32, body: &dyn Fn()) -> Option<Irq> {
        // SAFETY: this firmware calls nothing from inside a critical section.
        let ((), ticks) = unsafe { ticker::measure(hz, body) };
        Some(Irq {
            ticks: ticks.served,
            missed: ticks.missed,
            max_latency_ns: ticks.max_latency_ns,
        })
    }

    fn without_interrupts(&self, body: &mut dyn FnMut()) {
        g1gc_boards::without_interrupts(body);
    }

    fn stdout(&self) -> Console {
        Console::Out
    }

    /// The host that decodes the frames also chooses their form and their file.
    fn log(&self, _options: LogOptions, file: Option<&str>) -> Option<Defmt> {
        file.is_none().then_some(Defmt)
    }

    fn warn(&self, line: fmt::Arguments<'_>) {
        eprintln!("{line}");
    }
}
