//! The log of JDK 8's G1, written from events. docs/logging.md defines the format.

mod details;
mod lines;
mod notes;
mod regions;
mod units;

use core::{fmt, time::Duration};

use spin::mutex::SpinMutex;

use crate::base::event::{Event, Listener};
use lines::Printer;

/// What a [`Log`] prints. `Options::log` makes one from HotSpot's options.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct LogOptions {
    enabled: bool,
    details: bool,
    time_stamps: bool,
    date_stamps: bool,
    origin: Duration,
}

impl LogOptions {
    /// Prints nothing.
    pub const fn new() -> Self {
        Self {
            enabled: false,
            details: false,
            time_stamps: false,
            date_stamps: false,
            origin: Duration::ZERO,
        }
    }

    /// `-verbose:gc`: a line for each pause, concurrent phase and missed goal.
    pub const fn verbose(self) -> Self {
        Self { enabled: true, ..self }
    }

    /// `-XX:+PrintGCDetails`: also the phases of each pause, assists, and a summary at exit.
    /// The heap needs `Config::details`.
    pub const fn details(self) -> Self {
        Self { details: true, ..self.verbose() }
    }

    /// `-XX:+PrintGCTimeStamps`: lines start with the seconds since the heap was created.
    pub const fn time_stamps(self) -> Self {
        Self { time_stamps: true, ..self }
    }

    /// `-XX:+PrintGCDateStamps`: lines start with the UTC date. See [`origin`](Self::origin).
    pub const fn date_stamps(self) -> Self {
        Self { date_stamps: true, ..self }
    }

    /// When the heap is created, counted from the Unix epoch. Without it, dates start in 1970.
    pub const fn origin(self, since_epoch: Duration) -> Self {
        Self { origin: since_epoch, ..self }
    }

    /// Whether anything is printed.
    pub const fn is_enabled(&self) -> bool {
        self.enabled
    }
}

/// A [`Listener`] that writes G1's log. Give each heap its own.
///
/// A failed write loses that line and nothing else: a writer that cares keeps its own error.
///
/// ```
/// use g1gc::{Log, LogOptions};
///
/// struct Console;
///
/// impl core::fmt::Write for Console {
///     fn write_str(&mut self, text: &str) -> core::fmt::Result {
///         print!("{text}");
///         Ok(())
///     }
/// }
///
/// static LOG: Log<Console> = Log::new(Console, LogOptions::new().verbose().time_stamps());
/// let config = g1gc::Config::new().listener(&LOG);
/// ```
#[derive(Debug)]
pub struct Log<W> {
    // Never contended: a heap delivers events from one thread at a time.
    printer: SpinMutex<Printer<W>>,
}

impl<W: fmt::Write + Send> Log<W> {
    /// A log that goes to `writer`, in whole lines but several calls a line.
    pub const fn new(writer: W, options: LogOptions) -> Self {
        Self { printer: SpinMutex::new(Printer::new(writer, options)) }
    }

    /// Gives the writer back.
    pub fn into_inner(self) -> W {
        self.printer.into_inner().finish()
    }
}

impl<W: fmt::Write + Send> Listener for Log<W> {
    fn event(&self, event: &Event) {
        // The collector can do nothing about a writer that fails.
        let _ = self.printer.lock().print(event);
    }
}
