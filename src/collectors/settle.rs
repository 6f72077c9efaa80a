//! Settling roots, so that pauses can pass over those that do not change.
//!
//! Marking must see every root, and there may be too many for one pause. Then it starts *before*
//! its snapshot: several pauses mark what the settled roots hold, and trace nothing yet. A root that
//! changes meanwhile is no longer settled, so the snapshot's own pause finds it.

use super::Budget;
use crate::{
    base::work,
    memory::{
        Memory,
        addr::{Addr, Span, WORD, Word},
        regions::Flags,
        roots::RootCursor,
    },
};

/// Settles what it can of the changed roots. With a `cursor` it also marks from them, and first from
/// those that are settled already. `false` if the budget ran out.
#[inline(never)]
pub fn settle(memory: &Memory, cursor: Option<&mut RootCursor>, budget: &mut Budget) -> bool {
    let mut settler = Settler { memory, marks: cursor.is_some(), grey: Span::default(), budget };
    if let Some(cursor) = cursor {
        // A young object is held by a changed root, and the snapshot's pause sees to it.
        memory.roots.for_settled(cursor, &mut |root| settler.settle(root) || settler.has_time());
    }
    if settler.has_time() {
        memory.roots.settle(&mut |root| settler.settle(root));
    }
    settler.flush();
    settler.has_time()
}

struct Settler<'a> {
    memory: &'a Memory,
    marks: bool,
    /// The objects that it has just marked in one region. Neighbouring roots tend to hold
    /// neighbouring objects, which can then turn grey together.
    grey: Span,
    budget: &'a mut Budget,
}

impl Settler<'_> {
    fn has_time(&self) -> bool {
        !self.budget.is_spent()
    }

    #[inline(never)]
    fn settle(&mut self, root: Word) -> bool {
        let Memory { words, regions, marks, roots, .. } = self.memory;
        if !self.has_time() {
            return false;
        }
        self.budget.charge(3 * work::SLOT);
        let Some(object) = root.object() else { return true };
        let id = regions.containing(object);
        if id != regions.containing(self.grey.start) {
            if regions.flags(id).contains(Flags::YOUNG) {
                return false;
            }
            roots.anchored.insert(id.0);
        }
        if self.marks && !marks.is_marked(object) {
            self.budget.charge(work::MARK);
            let object = words.decode(object, words.header(object));
            marks.bitmap.mark_object(*regions, &object);
            if !self.memory.discover(&object).is_empty() {
                self.turn_grey(object.at);
            }
        }
        true
    }

    #[inline]
    fn turn_grey(&mut self, object: Addr) {
        let first_word = Span::new(object, WORD);
        if self.memory.regions.differ(object, self.grey.start) {
            self.flush();
            self.grey = first_word;
        }
        self.grey = self.grey.hull(first_word);
    }

    #[inline(never)]
    fn flush(&mut self) {
        if !self.grey.is_empty() {
            self.memory.marks.grey.add(self.memory.regions, self.grey);
            self.budget.charge(work::REGION / 2);
        }
    }
}
