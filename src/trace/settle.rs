//! Marking from the roots, for incremental-update marking.
//!
//! Roots have no barrier, so marking is complete only after a pause that has seen all of them and
//! found nothing new. If they are too many for one pause, pauses *settle* those that they have
//! marked from, and pass them over until they are written again.

use super::mark::Marker;
use crate::{
    base::work::{self, Work},
    heap::{
        Memory,
        roots::{RootCursor, Roots},
    },
};

/// How far a cycle has come with the roots that an earlier one has settled.
#[derive(Default)]
pub struct RootScan(Option<RootCursor>);

fn are_few(roots: usize, step: Work) -> bool {
    roots <= step / work::ROOT
}

impl RootScan {
    /// Starts a cycle whose steps do `step` work.
    pub fn start(roots: &Roots, step: Work) -> Self {
        if are_few(roots.len(), step) {
            // A settled root keeps its object from moving.
            roots.unsettle();
            return Self(None);
        }
        Self(Some(RootCursor::default()))
    }

    /// `true` if every root now holds a marked object. Only in a pause.
    #[inline(never)]
    pub fn mark(&mut self, memory: &Memory, marker: &mut Marker<'_>, step: Work) -> bool {
        let roots = &memory.roots;
        if let Some(cursor) = &mut self.0
            && !roots.for_settled(cursor, &mut |run| marker.settle(run))
        {
            return false;
        }
        self.0 = None;
        if !are_few(roots.changed_len(), step) {
            roots.settle(&mut |run| marker.settle(run));
        }
        let is_done = are_few(roots.changed_len(), step);
        if is_done {
            marker.scan_roots();
        }
        is_done
    }
}
