//! A mutator's part in growing and shrinking the root table.

use super::allocate::MutatorThread;
use crate::base::work;

/// The cells that one visit gives back. Visits follow each other until all are done.
const CELLS_PER_VISIT: usize = 16;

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
            let is_done = roots.send_home(2 * CELLS_PER_VISIT) && locals.roots.is_empty();
            locals.owes_roots.set(!is_done);
        }
        if locals.has_tried_to_grow() {
            let has_grown = &mut || {
                while roots.should_grow() && locals.grow_roots() {}
                !roots.should_grow()
            };
            // If even this fails, the reserve still serves until it is gone.
            if !has_grown() {
                let _ = self.make_room(0, has_grown);
            }
            self.charge_growth(locals.take_root_growth());
        }
    }

    fn charge_growth(&self, bytes: u32) {
        let memory = self.runtime.memory;
        if memory.has_young() {
            let regions = memory.regions.needed_for(bytes);
            self.runtime.allocator.lock().eden.add_humongous(regions, bytes);
        } else {
            let mut allocator = self.runtime.allocator.lock();
            let least = memory.roots.lent() * work::ROOT_IN_CYCLE;
            allocator.pacing.expected = allocator.pacing.expected.max(least);
            drop(allocator);
            self.charge_old(memory.root_chunk_bytes(), bytes);
        }
    }

    /// Gives back all its free cells at once, so that a collection can free their chunks.
    pub fn send_roots_home(&self) {
        let roots = &self.runtime.memory.roots;
        if roots.has_grown() {
            self.locals.return_roots();
            roots.send_home(usize::MAX);
        }
    }
}
