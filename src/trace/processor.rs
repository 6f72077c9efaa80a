//! The entry points of reference processing, behind a hook so that a program without references
//! links none of it.

use super::{evacuation_failure::Finisher, mark::Marker, references::Lists};
use crate::{base::feature, heap::Memory};

pub struct Processor {
    pub marking: Entries<MarkingEntry>,
    pub evacuation: Entries<EvacuationEntry>,
}

/// [`Lists::trace_reachable`] and [`Lists::clear`], for one kind of trace.
pub struct Entries<F> {
    pub trace_reachable: F,
    pub clear: F,
}

pub type MarkingEntry = fn(&mut Lists, &Memory, &mut Marker<'_>) -> bool;
type EvacuationEntry = fn(&mut Lists, &Memory, &mut Finisher<'_, '_>) -> bool;

pub static PROCESSOR: Processor = Processor {
    marking: Entries {
        trace_reachable: |lists, memory, marker| lists.trace_reachable(memory, marker),
        clear: |lists, memory, marker| lists.clear(memory, marker),
    },
    evacuation: Entries {
        trace_reachable: |lists, memory, finisher| {
            feature::YOUNG.is_set() && lists.trace_reachable(memory, finisher)
        },
        clear: |lists, memory, finisher| feature::YOUNG.is_set() && lists.clear(memory, finisher),
    },
};
