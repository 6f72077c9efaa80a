//! A mutator's part in growing and shrinking the root table.

use super::MutatorThread;
use crate::heap::space::Search;

/// The free root cells that one visit to the slow path gives back. Visits follow each other until
/// all are done. With more, each visit stalls for longer.
const CELLS_PER_VISIT: usize = 16;
/// The cells that one visit returns from the shared list to their chunks. It exceeds what the visit
/// adds to that list, so that the list drains.
const SENT_HOME_PER_VISIT: usize = 2 * CELLS_PER_VISIT;
/// A mutator that has no more cells than this keeps them while it blocks.
const KEPT_WHILE_BLOCKED: usize = 256;

impl MutatorThread {
    #[inline(always)]
    pub(super) fn see_to_roots(&self) {
        if self.locals.has_root_duties() {
            { *self }.do_root_duties();
        }
    }

    #[cold]
    #[inline(never)]
    fn do_root_duties(self) {
        let Self { locals, runtime, .. } = self;
        let roots = &runtime.memory.roots;
        if locals.owes_roots.get() {
            locals.roots.give_back(roots, CELLS_PER_VISIT);
            let is_done = roots.send_home(SENT_HOME_PER_VISIT) && locals.roots.is_empty();
            locals.owes_roots.set(!is_done);
        }
        if locals.has_tried_to_grow.get() {
            let has_grown = &mut |_| {
                while roots.should_grow() && locals.grow_roots() {}
                !roots.should_grow()
            };
            // Collect if the table cannot grow. Ignore a failure: the reserve of root cells serves
            // until it is gone.
            if !has_grown(Search::BothSides) {
                let _ = self.make_room(0, has_grown);
            }
            locals.has_tried_to_grow.set(false);
        }
    }

    /// Nobody can ask a blocked mutator for its free cells, or take them: it may be dropping roots.
    /// So one that has many gives them back first.
    #[inline(always)]
    pub fn return_spare_roots(&self) {
        if self.runtime.memory.roots.has_grown() && self.locals.roots.held() > KEPT_WHILE_BLOCKED {
            self.locals.return_roots();
        }
    }

    /// Gives back all of this mutator's free root cells at once, so that a collection can free
    /// their chunks.
    pub fn send_roots_home(&self) {
        let roots = &self.runtime.memory.roots;
        if roots.has_grown() {
            self.locals.return_roots();
            roots.send_home(usize::MAX);
        }
    }
}
