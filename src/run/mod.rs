//! What every plan runs on: the slow path, steps, pauses, idle time and background threads.
//!
//! Nothing here knows which [`Plan`](runtime::Plan) a heap has.

pub mod allocate;
pub mod assist;
pub mod idle;
pub mod phase;
pub mod runtime;
pub mod stress;
pub mod threads;
pub mod worker;
