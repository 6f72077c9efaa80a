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
    /// About the largest object that it allocates again and again, for so many live bytes.
    pub largest_object: fn(u32) -> u32,
    pub(crate) run: Body,
    /// The value stack that it needs for so many live bytes.
    pub(crate) stack_slots: fn(u32) -> u32,
}

const fn small(name: &'static str, run: Body) -> Program {
    Program { name, has_small_objects: true, largest_object: |_| 100, run, stack_slots: |_| 0 }
}

const fn large(name: &'static str, run: Body, largest_object: fn(u32) -> u32) -> Program {
    Program { has_small_objects: false, largest_object, ..small(name, run) }
}

/// The programs that are about a host's caches, and so are left out of the firmware.
pub static HOST_PROGRAMS: &[Program] = &[
    #[cfg(not(target_os = "none"))]
    small("lists", lists::run),
];

/// The programs that run everywhere.
pub static PROGRAMS: [Program; 18] = [
    large("frames", buffers::frames, |_| 1524),
    large("builder", builder::run, |live| live / 8),
    small("lru", lru::run),
    small("classes", classes::run),
    small("table", table::run),
    Program { stack_slots: deep::depth, ..small("deep", deep::run) },
    large("pins", pins::run, |_| 4104),
    small("weakmap", weakmap::run),
    large("display", display::run, |live| live / 4),
    small("persistent", persistent::run),
    small("json", json::run),
    small("closures", closures::run),
    small("timers", timers::run),
    large("rehash", rehash::run, |live| live / 6),
    small("graph", graph::run),
    large("phases", phases::run, |_| 2056),
    large("sectors", buffers::sectors, |_| 1032),
    small("queue", queue::run),
];
