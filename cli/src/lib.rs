//! The `g1gc` program as a library. It reads a g1gc log, or one of JDK 7 or 8's G1, and draws it as
//! one self-contained HTML page. It also turns a board's defmt frames into the log, and finds
//! leaks in heap snapshots.
//!
//! Times are nanoseconds and sizes are bytes, both as `f64`.

#![forbid(unsafe_code)]

mod advice;
mod commands;
mod figures;
pub mod frames;
mod history;
mod input;
mod json;
mod live;
mod misses;
mod pacing;
mod page;
mod read;
mod shares;
mod snapshot;
mod units;

pub use advice::{Advice, advise};
pub use commands::{Command, report::write_report};
pub use figures::{Figures, utilisation};
pub use history::{
    Collector, History, Kind, LogCost, Miss, Occupancy, PHASES, Pacing, Pause, RegionMap, Run,
    Span, Stall, StallKind,
};
pub use page::page;
pub use read::{ReadError, read};
