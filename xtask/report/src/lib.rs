//! Reads a g1gc log, or one of JDK 8's G1, and draws it as one self-contained HTML page.
//!
//! Times are nanoseconds and sizes are bytes, both as `f64`.

#![forbid(unsafe_code)]

mod advice;
mod figures;
mod history;
mod live;
mod page;
mod read;
mod units;

pub use advice::{Advice, advise};
pub use figures::{Figures, utilisation};
pub use history::{History, Kind, Occupancy, PHASES, Pause, RegionMap, Run, Span};
pub use page::page;
pub use read::{ReadError, plain_text, read};
