//! What the runner needs from the host or a board.

use crate::Watch;
use core::{fmt, mem::MaybeUninit, ops::RangeInclusive};
use g1gc::{LogOptions, event::Listener, port::Port};
use serde::Serialize;

/// Memory for a heap.
pub type Block = &'static mut [MaybeUninit<u8>];

/// Which of a workload's three standard sizes suits a machine.
#[derive(Clone, Copy, Debug)]
pub enum Size {
    /// Blocks of about a hundred MiB.
    Host,
    /// Blocks of 128 KiB.
    Board,
    /// Blocks of 8 KiB.
    Tiny,
}

/// How a timer interrupt fared during a run.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Irq {
    /// Interrupts served.
    pub ticks: u32,
    /// Ticks still not served when the next fell due.
    pub missed: u32,
    /// The longest that a tick waited.
    pub max_latency_ns: u64,
}

/// The host, or a board.
pub trait Machine: Sync {
    /// Standard output.
    type Output: fmt::Write;

    /// What carries the log away.
    type Log: Listener + Send + 'static;

    /// The size of a workload that is given no parameters.
    fn size(&self) -> Size;

    /// The most mutators that can run at once.
    fn max_threads(&self) -> usize;

    /// The largest block.
    fn max_block(&self) -> usize;

    /// The rates that [`with_ticker`](Self::with_ticker) takes, if there is a timer interrupt.
    fn irq_rates(&self) -> Option<RangeInclusive<u32>>;

    /// A block, already touched. It is asked for once.
    fn block(&self, bytes: usize) -> Option<Block>;

    /// The port for a new heap, which `threads` mutators will use.
    fn port(&self, threads: usize) -> &'static dyn Port;

    /// Where the heap's listener lives.
    fn watch(&self) -> &'static Watch<Self::Log>;

    /// Calls `body` on `threads` threads at once, with each one's number.
    fn in_parallel(&self, threads: usize, body: &(dyn Fn(usize) + Sync));

    /// Calls `body` while a timer interrupts it.
    fn with_ticker(&self, hz: u32, body: &dyn Fn()) -> Option<Irq>;

    /// Calls `body` with this core's interrupts masked, where there are any.
    fn without_interrupts(&self, body: &mut dyn FnMut());

    /// Standard output.
    fn stdout(&self) -> Self::Output;

    /// Writes what the machine itself saw of the runs.
    fn write_notes(&self, _out: &mut Self::Output) -> fmt::Result {
        Ok(())
    }

    /// Opens the log, unless its `file` cannot be created.
    fn log(&self, options: LogOptions, file: Option<&str>) -> Option<Self::Log>;

    /// Prints a line on standard error.
    fn warn(&self, line: fmt::Arguments<'_>);
}
