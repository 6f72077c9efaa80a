//! Who starts the collector's work: allocation, assists, idle time, workers and stress mode.

pub mod allocate;
pub mod assist;
pub mod idle;
pub mod last_resort;
mod roots;
pub mod stress;
pub mod worker;
