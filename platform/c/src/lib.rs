//! g1gc for C. cbindgen turns the public items and their comments into `include/g1gc.h`.
//!
//! # Safety
//!
//! Every entry point has the same contract, which the header's preamble states: a pointer is null
//! or what its type says, a value has not outlived a collection, and a root has not been released.
//! "The contract" in a safety comment means that. The `checked` feature tests what it can of it.

#![no_std]
#![allow(clippy::missing_safety_doc, reason = "all entry points share the contract above")]
#![cfg_attr(not(feature = "full"), allow(dead_code, reason = "some calls are left out"))]

// The real library aborts on panic. This lets the workspace's ordinary profiles check it too.
#[cfg(panic = "unwind")]
extern crate std;

#[cfg(all(feature = "lean", feature = "full"))]
compile_error!("the feature `lean` needs --no-default-features");

mod callback;
mod carve;
#[cfg(feature = "extras")]
mod census;
mod collect;
mod config;
#[cfg(feature = "full")]
mod conformance;
#[cfg(feature = "extras")]
mod dynamic;
/// cbindgen:ignore
#[cfg(panic = "abort")]
mod fatal;
#[cfg(feature = "extras")]
mod finalize;
mod handles;
mod inline;
/// cbindgen:ignore
#[cfg(not(target_has_atomic = "ptr"))]
mod interrupts;
mod local;
mod memory;
mod mutator;
mod object;
mod offer;
#[cfg(feature = "full")]
mod options;
#[cfg(feature = "extras")]
mod pin;
mod plan;
mod port;
mod root;
mod seal;
mod setup;
#[cfg(feature = "full")]
mod snapshot;
mod stack;
mod stats;
mod status;
mod text;
mod time;
mod types;
mod value;
#[cfg(feature = "extras")]
mod weak;

const CHECKED: bool = cfg!(feature = "checked");
/// The small library, with limits that are fixed when it is built.
const LEAN: bool = cfg!(feature = "lean");
/// Not the first copy in the small library.
const EXTRAS: bool = cfg!(feature = "extras");
/// Not the small library.
const FULL: bool = cfg!(feature = "full");
