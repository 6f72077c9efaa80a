//! Which collection runs next, on which threads, and how they stop for it.
//!
//! Imports run one way, down this table.
//!
//! | folder | holds |
//! | --- | --- |
//! | `drivers` | who starts work: allocation, assists, idle time, workers, stress |
//! | `collections` | what a pause or a step does |
//! | `runtime` | the parts put together, and one pause's clock and record |
//! | `state` | what lasts between pauses |
//! | `threads` | safepoints and the worker gang |

pub mod collections;
pub mod drivers;
pub mod runtime;
pub mod state;
pub mod threads;
