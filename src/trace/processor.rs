//! The entry points of reference processing for marking, behind a hook so that a program without
//! references links none of it. An evacuation calls its own, so that only its plan links those.

use super::{mark::Marker, references::Lists};
use crate::heap::Memory;

/// [`Lists::trace_reachable`] and [`Lists::clear`].
pub struct Processor {
    pub trace_reachable: Entry,
    pub clear: Entry,
}

pub type Entry = fn(&mut Lists, &Memory, &mut Marker<'_>) -> bool;

pub static PROCESSOR: Processor = Processor {
    trace_reachable: |lists, memory, marker| lists.trace_reachable(memory, marker),
    clear: |lists, memory, marker| lists.clear(memory, marker),
};
