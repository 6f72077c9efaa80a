//! Loom models of the collector's concurrent protocols. `cargo xtask loom` runs them.
//!
//! Each builds a real heap, brings it to the moment of interest on one thread, and then lets two or
//! three threads loose on the code in `src/`.

#![cfg(all(loom, test))]

mod port;
mod scene;

mod cards;
mod evacuation;
mod handlers;
mod inline;
mod insertion;
mod marking;
mod safepoint;
mod sharing;
mod space;
mod variants;
mod weak;
