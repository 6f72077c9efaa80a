//! The host as a [`Machine`].

use g1gc::{Log, LogOptions, port::Port};
use g1gc_runner::{Block, Irq, Machine, Size, Watch};
use g1gc_std::StdPort;
use std::{
    env, fmt,
    fs::File,
    io::{self, LineWriter, Write},
    ops::RangeInclusive,
    panic, process, thread,
    time::UNIX_EPOCH,
};

pub fn main() -> u8 {
    // The other threads would wait for one that panicked.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        process::exit(101);
    }));
    let words: Vec<String> = env::args().skip(1).map(quote_log_file).collect();
    g1gc_runner::main(&Host, words.iter().map(String::as_str), &mut heapless::String::<8192>::new())
}

/// The shell has removed the quotes that the collector's parser needs around a name with spaces.
fn quote_log_file(word: String) -> String {
    match word.strip_prefix("-Xloggc:") {
        Some(path) if path.contains(' ') && !path.contains('"') => format!("-Xloggc:\"{path}\""),
        _ => word,
    }
}

struct Host;

struct Output(Box<dyn Write + Send>);

impl fmt::Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_all(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

impl Machine for Host {
    type Output = Output;
    type Log = Log<Output>;

    fn size(&self) -> Size {
        Size::Host
    }

    fn max_threads(&self) -> usize {
        64
    }

    fn max_block(&self) -> usize {
        4095 << 20
    }

    fn irq_rates(&self) -> Option<RangeInclusive<u32>> {
        None
    }

    fn block(&self, bytes: usize) -> Option<Block> {
        g1gc_std::touched_block(bytes)
    }

    fn port(&self, _threads: usize) -> &'static dyn Port {
        &StdPort
    }

    fn watch(&self) -> &'static Watch<Log<Output>> {
        static WATCH: Watch<Log<Output>> = Watch::new();
        &WATCH
    }

    fn in_parallel(&self, threads: usize, body: &(dyn Fn(usize) + Sync)) {
        thread::scope(|scope| {
            let spawn = |thread| scope.spawn(move || body(thread));
            let others: Vec<_> = (1..threads).map(spawn).collect();
            body(0);
            // ThreadSanitizer sees a join, but not the fence with which a scope waits.
            others.into_iter().for_each(|other| other.join().expect("a panic ends the process"));
        });
    }

    fn with_ticker(&self, _hz: u32, body: &dyn Fn()) -> Option<Irq> {
        body();
        None
    }

    fn without_interrupts(&self, body: &mut dyn FnMut()) {
        body();
    }

    fn stdout(&self) -> Output {
        Output(Box::new(io::stdout()))
    }

    fn log(&self, options: LogOptions, file: Option<&str>) -> Option<Log<Output>> {
        let output = match file {
            Some(path) => Output(Box::new(LineWriter::new(File::create(path).ok()?))),
            None => self.stdout(),
        };
        Some(Log::new(output, options.origin(UNIX_EPOCH.elapsed().unwrap_or_default())))
    }

    fn warn(&self, line: fmt::Arguments<'_>) {
        eprintln!("{line}");
    }
}
