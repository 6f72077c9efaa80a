//! The programs. Each does work in proportion to its live data.

mod buffers;
mod builder;
mod classes;
mod closures;
mod deep;
mod display;
mod graph;
mod json;
#[cfg(not(target_os = "none"))]
mod lists;
mod lru;
mod persistent;
mod phases;
mod pins;
mod queue;
mod rehash;
mod strings;
mod table;
mod timers;
mod weakmap;

use crate::driver::Driver;
use g1gc::{Error, Mutator};

/// The least live data that every program can be asked for.
pub const LEAST_LIVE_BYTES: u32 = 8 * 1024;

/// Runs a program with about this many bytes alive.
type Body = fn(&mut Mutator, &mut Driver, u32) -> Result<(), Error>;

/// One of [`PROGRAMS`].
#[derive(Debug)]
pub struct Program {
    /// What the command line calls it.
    pub name: &'static str,
    /// Whether all that it allocates, but for the tables that it starts with, is under 100 bytes.
    pub has_small_objects: bool,
    pub(crate) run: Body,
    /// The value stack that it needs for so many live bytes.
    pub(crate) stack_slots: fn(u32) -> u32,
}

const fn small(name: &'static str, run: Body) -> Program {
    Program { name, has_small_objects: true, run, stack_slots: |_| 0 }
}

const fn large(name: &'static str, run: Body) -> Program {
    Program { has_small_objects: false, ..small(name, run) }
}

/// The programs that are about a host's caches, and so are left out of the firmware.
pub static HOST_PROGRAMS: &[Program] = &[
    #[cfg(not(target_os = "none"))]
    small("lists", lists::run),
];

/// The programs that run everywhere.
pub static PROGRAMS: [Program; 18] = [
    large("frames", buffers::frames),
    large("builder", builder::run),
    small("lru", lru::run),
    small("classes", classes::run),
    small("table", table::run),
    Program { stack_slots: deep::depth, ..small("deep", deep::run) },
    large("pins", pins::run),
    small("weakmap", weakmap::run),
    large("display", display::run),
    small("persistent", persistent::run),
    small("json", json::run),
    small("closures", closures::run),
    small("timers", timers::run),
    large("rehash", rehash::run),
    small("graph", graph::run),
    large("phases", phases::run),
    large("sectors", buffers::sectors),
    small("queue", queue::run),
];
