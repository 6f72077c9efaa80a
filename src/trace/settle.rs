//! Settling roots, so that pauses can pass over those that do not change.
//!
//! Marking must see every root, and there may be too many for one pause. In that case marking
//! starts *before* its snapshot: several pauses mark what the settled roots hold, and trace nothing
//! yet. A root that changes meanwhile is no longer settled, so the snapshot's own pause finds it.

use super::Budget;
use crate::{
    base::{
        sync::{PlainU32, Relaxed},
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD, Word},
        regions::Flags,
        roots::RootCursor,
        stack::Run,
    },
};
use core::mem::replace;

/// An empty span whose hull with any other span is that span.
const NO_GREY: Span = Span { start: Addr::MAX, end: Addr::NULL };

/// Enough to get through one group of root cells, even if each holds a young object.
pub const LEAST_WORK: Work = 16 * work::ROOT;

/// How far [`settle`] came.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reached {
    SettledRoots,
    ChangedRoots,
    End,
}

/// Settles what it can of the changed roots. With a `cursor` it also marks from them, and first
/// from those that are settled already.
#[inline(never)]
pub fn settle(memory: &Memory, cursor: Option<&mut RootCursor>, budget: &mut Budget) -> Reached {
    let marks = cursor.is_some();
    if let Some(cursor) = cursor {
        memory.roots.for_settled(cursor, &mut |roots| {
            // Step over each root that holds a young object. It is a changed root too, so the
            // snapshot's pause handles it.
            let mut done = 0;
            while done < roots.len() && !budget.is_spent() {
                done += settle_run(memory, roots.get(done..).unwrap_or_default(), true, budget);
                done += usize::from(done < roots.len() && !budget.is_spent());
            }
            Run { passed: done, is_spent: budget.is_spent() }
        });
    }
    if budget.is_spent() {
        return Reached::SettledRoots;
    }
    memory.roots.settle(&mut |roots| {
        let passed = settle_run(memory, roots, marks, budget);
        Run { passed, is_spent: budget.is_spent() }
    });
    if budget.is_spent() { Reached::ChangedRoots } else { Reached::End }
}

/// Anchors the regions of the objects that `roots` hold, and marks them if `marks`. It stops at a
/// young object or when the budget is spent, and gives the number of roots before that.
#[inline(never)]
fn settle_run(memory: &Memory, roots: &[PlainU32], marks: bool, budget: &mut Budget) -> usize {
    let Memory { words, regions, .. } = *memory;
    let (bitmap, mut local) = (memory.marks.bitmap, *budget);
    // Neighbouring roots tend to hold neighbouring objects, which can then turn grey together.
    let (mut region, mut grey) = (RegionId::default(), NO_GREY);
    let mut done = 0;
    local.charge(3 * work::ROOT / 2);
    while let Some(root) = roots.get(done).filter(|_| !local.is_spent()) {
        // Relaxed: mutators are stopped.
        if let Some(at) = words.referent(Word(root.load(Relaxed))) {
            if regions.containing(at) != region {
                region = regions.containing(at);
                if regions.flags(region).contains(Flags::YOUNG) {
                    break;
                }
                memory.roots.anchored.insert(region.0);
                local.charge(3 * work::SLOT + turn_grey(memory, replace(&mut grey, NO_GREY)));
            }
            if marks && !bitmap.is_marked(at) {
                local.charge(work::MARK);
                let object = words.decode(at, words.header(at));
                bitmap.mark_object(&regions, &object, |work| local.charge(work));
                if !memory.discover(&object).is_empty() {
                    grey = grey.hull(Span::new(at, WORD));
                }
            }
        }
        local.charge(2 * work::SLOT);
        done += 1;
    }
    local.charge(turn_grey(memory, grey));
    *budget = local;
    done
}

fn turn_grey(memory: &Memory, span: Span) -> Work {
    if span.is_empty() {
        return 0;
    }
    memory.marks.grey.add(memory.regions, span);
    work::REGION / 2
}
