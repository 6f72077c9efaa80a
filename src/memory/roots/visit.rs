//! Going over the roots. Only in a pause, so every access is `Relaxed`.

use super::{Group, RootCell, Roots};
use crate::{
    base::{
        latch,
        sync::{AtomicU32, Relaxed},
    },
    memory::stack::{RunVisitor, Stack},
};

/// Names a root in fewer bits than a pointer has. It is below [`RootIndex::LIMIT`].
#[derive(Clone, Copy)]
pub struct RootIndex(pub u32);

impl RootIndex {
    /// Full compaction numbers the roots in the addresses above the heap, where there is this room.
    pub const LIMIT: usize = 1 << 24;
}

/// How far a visit that takes several pauses has come.
#[derive(Clone, Copy, Default)]
pub struct RootCursor {
    group: usize,
    stack: usize,
    slot: usize,
}

impl Group {
    fn roots(&self) -> impl Iterator<Item = &RootCell> {
        self.cells.iter().filter(|cell| cell.is_root())
    }

    fn visit_all(&self, visit: RunVisitor<'_>) -> bool {
        self.roots().all(|cell| visit(core::slice::from_ref(&cell.value)) == 1)
    }

    fn has_changed(&self) -> bool {
        !self.is_settled.load(Relaxed)
    }
}

impl Roots {
    fn used_groups(&self) -> &'static [Group] {
        self.groups.get(..self.high.load(Relaxed).div_ceil(Group::CELLS)).unwrap_or_default()
    }

    fn used_stacks(&self) -> &'static [Stack] {
        let count = if latch::STACKS.is_set() { self.stacks_high.load(Relaxed) } else { 0 };
        self.stacks.get(..count).unwrap_or_default()
    }

    /// How many places [`for_each`](Self::for_each) looks at.
    pub fn len(&self) -> usize {
        let slots = self.used_stacks().iter().map(|stack| stack.used().len());
        self.high.load(Relaxed) + slots.sum::<usize>()
    }

    /// How many places [`for_changed`](Self::for_changed) looks at.
    #[inline(never)]
    pub fn changed_len(&self) -> usize {
        let groups = self.used_groups().iter().filter(|group| group.has_changed());
        let slots = self.used_stacks().iter().flat_map(Stack::changed).map(|range| range.len());
        groups.count() * Group::CELLS + slots.sum::<usize>()
    }

    /// Visits every root.
    #[inline(never)]
    pub fn for_each(&self, visit: &mut dyn FnMut(RootIndex, &AtomicU32)) {
        let cells = self.used_groups().iter().flat_map(|group| &group.cells);
        for (index, cell) in cells.enumerate().filter(|(_, cell)| cell.is_root()) {
            visit(RootIndex(index as u32), &cell.value);
        }
        let slots = self.used_stacks().iter().flat_map(Stack::used);
        slots.zip(self.capacity as u32..).for_each(|(slot, index)| visit(RootIndex(index), slot));
    }

    /// The root that [`for_each`](Self::for_each) gave this index in the same pause.
    pub fn at(&self, index: RootIndex) -> Option<&AtomicU32> {
        let Some(mut index) = (index.0 as usize).checked_sub(self.capacity) else {
            return self.cell(index.0 as usize).map(|cell| &cell.value);
        };
        self.used_stacks().iter().find_map(|stack| {
            let slot = stack.used().get(index);
            index = index.wrapping_sub(stack.used().len());
            slot
        })
    }

    /// Visits the roots that are not settled.
    #[inline(never)]
    pub fn for_changed(&self, visit: &mut dyn FnMut(&AtomicU32)) {
        for group in self.used_groups().iter().filter(|group| group.has_changed()) {
            group.roots().for_each(|cell| visit(&cell.value));
        }
        for stack in self.used_stacks() {
            let slots = stack.changed().map(|range| stack.used().get(range).unwrap_or_default());
            slots.into_iter().flatten().for_each(&mut *visit);
        }
    }

    /// Visits the roots that are settled, and perhaps others, from `cursor` on. `false` if it
    /// stopped early, because `visit` did.
    #[inline(never)]
    pub fn for_settled(&self, cursor: &mut RootCursor, visit: RunVisitor<'_>) -> bool {
        while let Some(group) = self.used_groups().get(cursor.group) {
            if !group.has_changed() && !group.visit_all(visit) {
                return false;
            }
            cursor.group += 1;
        }
        while let Some(stack) = self.used_stacks().get(cursor.stack) {
            let [_, unsettled] = stack.changed();
            cursor.slot +=
                visit(stack.used().get(cursor.slot..unsettled.start).unwrap_or_default());
            if cursor.slot < unsettled.start {
                return false;
            }
            (cursor.stack, cursor.slot) = (cursor.stack + 1, 0);
        }
        true
    }

    /// Settles the changed roots that `settles` goes through, if those beside them allow it.
    #[inline(never)]
    pub fn settle(&self, settles: RunVisitor<'_>) {
        for group in self.used_groups().iter().filter(|group| group.has_changed()) {
            group.is_settled.store(group.visit_all(settles), Relaxed);
        }
        self.used_stacks().iter().for_each(|stack| stack.settle(settles));
    }

    /// Has the next pause visit every root.
    pub fn unsettle(&self) {
        self.used_groups().iter().for_each(|group| group.is_settled.store(false, Relaxed));
        self.used_stacks().iter().for_each(Stack::unsettle);
        self.anchored.clear();
    }
}
