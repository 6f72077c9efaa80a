//! The Garbage-First collector in one fixed block of memory.
//!
//! Give a [`Heap`] a block and a [`Port`](port::Port), attach a [`Mutator`] to each thread that
//! uses it, derive [`Trace`] for your types, and allocate.
//!
//! Three types refer to an object:
//!
//! | type | keeps it alive | use |
//! | --- | --- | --- |
//! | [`Gc`] | no: it borrows the mutator, so nothing can collect | reading and writing |
//! | [`Ref`] | yes, on one thread | local variables, and the fields of your types |
//! | [`Root`] | yes, anywhere | across threads, tasks and `.await` |
//!
//! docs/guide.md, in the repository, leads from an empty crate to an interpreter on a board.
//! [`Ref`] has an example of a linked type. On a host, the `g1gc-std` crate supplies the port and
//! the block.
//!
//! | for | see |
//! | --- | --- |
//! | strings, vectors and maps | [`Str`], [`collections`] |
//! | files and drivers; types defined at run time | [`Native`], [`dynamic`] |
//! | arrays, and values of any type | [`Array`], [`Slot`], [`Constant`], [`ValueStack`], [`StackId`] |
//! | weak references and clean-up | [`Reference`], [`Ephemeron`], [`Mutator::add_finalizer`] |
//! | DMA and interrupt handlers | [`Pinned`], [`BufferPool`] |
//! | tuning | [`Config`], [`Plan`], [`Options`], [`Sizing`] |
//! | watching | [`Stats`], [`Log`], [`Recorder`], [`Census`], [`Mutator::snapshot`], [`event`] |
//!
//! # Features
//!
//! The crate needs Rust 1.95, and neither `std` nor `alloc`.
//!
//! | feature | what it adds |
//! | --- | --- |
//! | `workers` (default) | parallel pauses and background marking |
//! | `critical-section` | atomics through that crate, for cores without compare-and-swap |
//! | `defmt` | `Defmt`, a listener that sends events as defmt frames |
//! | `raw` | the unsafe `raw` module, for bindings to other languages |

#![no_std]
#![cfg_attr(loom, allow(missing_docs, clippy::all, reason = "`internals` exposes every layer"))]

#[cfg(any(test, loom))]
extern crate std;

// The collections derive `Trace`, as a user's types do.
extern crate self as g1gc;

mod api;
mod base;
mod heap;
mod observe;
mod pace;
mod plan;
mod run;
mod trace;

#[cfg(feature = "defmt")]
pub use api::listeners::frames::Defmt;
#[cfg(not(loom))]
pub use api::objects::stacks::StackId;
#[cfg(feature = "raw")]
pub use api::raw;
pub use api::{
    collections::{self, string::Str},
    config::{
        Config,
        geometry::Geometry,
        options::{OptionError, OptionWarning, Options},
        plan::Plan,
        sizing::Sizing,
    },
    error::{ConfigError, Error, SetupError},
    heap::{
        Heap,
        block::Block,
        mutator::{Collection, Mutator},
        parked::{Entered, Parked},
        stats::{Overflows, Stalls, Stats},
    },
    inspection::{
        census::{Census, CensusEntry},
        snapshot::RootName,
    },
    lifetime::{
        buffer_pool::BufferPool,
        native::Native,
        pin::Pinned,
        reference::{Ephemeron, Reference, ReferenceQueue},
    },
    listeners::{
        event_queue::EventQueue,
        frames::FrameError,
        log::{Log, LogOptions},
        recorder::Recorder,
    },
    objects::{
        array::Array,
        constant::{ConstRef, Constant},
        contents::Contents,
        data::{Data, DataCell},
        dynamic,
        gc::{Any, Gc},
        handle::{Ref, Root},
        object::Object,
        stack::ValueStack,
        stored::{Stored, View},
        trace::{Field, Trace},
        value::{Int, Slot, Value},
    },
};
pub use base::{event, port};
pub use g1gc_derive::Trace;
pub use observe::verify::{Corruption, Fault, Holder};
pub use run::{phase::Phase, runtime::tenure::Remains};

/// What `#[derive(Trace)]` expands to. Not part of the API.
#[doc(hidden)]
pub mod __derive {
    pub use crate::{
        __views as views,
        api::objects::{
            compound::Inline,
            place::{Access, Layout, Place},
            trace::{Blank, MustNotImplementDrop},
        },
    };
}

/// What `take_block!` expands to. Not part of the API.
#[doc(hidden)]
pub mod __block {
    pub use crate::api::heap::block::{Bytes, Once};
}

/// Marks what the derive adds for views, so that the benchmarks' peer can leave that out.
#[doc(hidden)]
#[macro_export]
macro_rules! __views {
    ($($items:tt)*) => { $($items)* };
}

/// The layers below the API, for loom models to drive. Not part of the API.
#[cfg(loom)]
#[doc(hidden)]
pub mod internals {
    pub use crate::api::probe::*;

    macro_rules! layers {
        ($($layer:ident)*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    layers!(base heap run trace);
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
