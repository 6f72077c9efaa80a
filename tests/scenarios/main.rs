//! Scenarios through the public API, one topic a module. Most run on the mock port, so they repeat.

#![deny(unsafe_code)]

mod bulk;
mod clocks;
mod collections;
mod compaction;
mod derived;
mod dynamic;
mod ending;
mod evacuation;
mod faults;
mod finalizers;
mod free_space;
mod generations;
mod goal;
mod humongous;
mod interrupts;
mod iteration;
mod limits;
mod listeners;
mod logging;
mod loopholes;
mod marking;
mod medley;
mod natives;
mod nothing_left;
mod options;
mod pins;
mod queues;
mod references;
mod root_growth;
mod roots;
mod sharing;
mod sizing;
mod slots;
mod stress;
mod strings;
mod support;
mod threads;
mod two_heaps;
mod weak_maps;
mod workloads;
