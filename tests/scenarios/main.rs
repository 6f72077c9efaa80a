//! Scenarios through the public API, one topic a module. Most run on the mock port, so they repeat.

#![deny(unsafe_code)]

mod adoption;
mod clocks;
mod compaction;
mod evacuation;
mod faults;
mod finalizers;
mod goal;
mod holes;
mod humongous;
mod interrupts;
mod limits;
mod marking;
mod options;
mod pins;
mod references;
mod sizing;
mod slots;
mod stress;
mod support;
mod threads;
mod workloads;
