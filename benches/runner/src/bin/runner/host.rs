//! The host as a [`Machine`].

use crate::overruns::{TRACER, Tracer};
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
    let mut words: Vec<String> = env::args().skip(1).map(quote_log_file).collect();
    let is_traced = words.extract_if(.., |word| word == "--overruns").count() > 0;
    let host = Host { tracer: is_traced.then_some(&TRACER) };
    if is_traced {
        host.watch().start_log((None, host.tracer));
    }
    g1gc_runner::main(&host, words.iter().map(String::as_str), &mut heapless::String::<8192>::new())
}

/// The shell has removed the quotes that the collector's parser needs around a name with spaces.
fn quote_log_file(word: String) -> String {
    match word.strip_prefix("-Xloggc:") {
        Some(path) if path.contains(' ') && !path.contains('"') => format!("-Xloggc:\"{path}\""),
        _ => word,
    }
}

struct Host {
    tracer: Option<&'static Tracer>,
}

type Listeners = (Option<Log<Output>>, Option<&'static Tracer>);

struct Output(Box<dyn Write + Send>);

impl fmt::Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_all(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

impl Machine for Host {
    type Output = Output;
    type Log = Listeners;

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
        self.tracer.map_or(&StdPort, |tracer| tracer)
    }

    fn watch(&self) -> &'static Watch<Listeners> {
        static WATCH: Watch<Listeners> = Watch::new();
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

    fn write_notes(&self, out: &mut Output) -> fmt::Result {
        self.tracer.map_or(Ok(()), |tracer| tracer.write(out))
    }

    fn log(&self, options: LogOptions, file: Option<&str>) -> Option<Listeners> {
        let output = match file {
            Some(path) => Output(Box::new(LineWriter::new(File::create(path).ok()?))),
            None => self.stdout(),
        };
        let log = Log::new(output, options.origin(UNIX_EPOCH.elapsed().unwrap_or_default()));
        Some((Some(log), self.tracer))
    }

    fn warn(&self, line: fmt::Arguments<'_>) {
        eprintln!("{line}");
    }
}
