//! Going over the roots. Only in a pause, so every access is `Relaxed`.

use super::{
    GLOBALS, RootCell, Roots,
    cell::{Chunk, Group},
};
use crate::{
    base::{
        feature,
        sync::{PlainU32, Relaxed},
    },
    heap::{
        addr::{Addr, Span, WORD, Word},
        stack::{RunVisitor, Stack},
        words::Words,
    },
};

/// Names a root in fewer bits than a pointer has. It is below [`RootIndex::LIMIT`].
#[derive(Clone, Copy)]
pub struct RootIndex(pub u32);

impl RootIndex {
    /// Full compaction numbers the roots in the addresses above the heap, where there is this room.
    pub const LIMIT: usize = 1 << 24;
}

/// Who holds a root.
#[derive(Clone, Copy)]
pub enum RootKind<'a> {
    /// One of the [globals](super::Global), or a chunk of the root table itself.
    Collector,
    Scoped(&'a RootCell),
    Owned(&'a RootCell),
    Stack {
        mutator: usize,
        slot: usize,
    },
    /// By its place among all that the [source](super::RootSource) shows.
    Offered(usize),
}

/// How far a visit that takes several pauses has come.
#[derive(Clone, Copy, Default)]
pub struct RootCursor {
    /// `None` at the start. No chunk leaves the table meanwhile, and a new one is not yet settled.
    chunk: Option<&'static Chunk>,
    group: usize,
    stack: usize,
    slot: usize,
}

impl Group {
    fn roots(&self) -> impl Iterator<Item = &PlainU32> {
        self.cells.iter().filter(|cell| cell.held().is_object()).map(|cell| &cell.value)
    }

    /// Shows `visit` a copy of the cells, as one run.
    #[inline(never)]
    fn show(&self, visit: RunVisitor<'_>) -> usize {
        visit(&self.cells.each_ref().map(|cell| PlainU32::new(cell.held().0)))
    }
}

impl Roots {
    fn used_stacks(&self) -> &'static [Stack] {
        let count = if feature::STACKS.is_set() { self.stacks_high.load(Relaxed) } else { 0 };
        self.stacks.get(..count).unwrap_or_default()
    }

    /// About how many places [`for_each`](Self::for_each) looks at, apart from the offered roots.
    pub fn len(&self) -> usize {
        let first = self.first.used_groups().len() * Group::CELLS;
        let later = self.capacity.load(Relaxed).saturating_sub(self.first.capacity as usize);
        first + later + self.used_stacks().iter().map(|stack| stack.used().len()).sum::<usize>()
    }

    /// How many places [`for_changed`](Self::for_changed) looks at, apart from the offered roots.
    #[inline(never)]
    pub fn changed_len(&self) -> usize {
        let slots = self.used_stacks().iter().flat_map(Stack::changed).map(|range| range.len());
        self.first.changed.len() * Group::CELLS + slots.sum::<usize>()
    }

    /// Visits every root, with an address that stands for it: its own if it is in the heap, and
    /// else its [index](RootIndex) in words from `outside`.
    #[inline(never)]
    pub fn for_each(&self, words: Words, outside: Addr, visit: &mut dyn FnMut(Addr, &PlainU32)) {
        let mut next = outside;
        for cell in self.first.used_groups().iter().flat_map(|group| &group.cells) {
            if cell.held().is_object() {
                visit(next, &cell.value);
            }
            next = next + WORD;
        }
        for chunk in self.first.and_later().skip(1) {
            for group in chunk.used_groups() {
                group.roots().for_each(|root| visit(words.address_of(root), root));
            }
        }
        next = outside + self.first.capacity * WORD;
        for slot in self.used_stacks().iter().flat_map(Stack::used) {
            visit(next, slot);
            next = next + WORD;
        }
        self.for_offered(&mut |index, root| visit(next + index as u32 * WORD, root));
    }

    /// Visits what each root holds. Owned roots are those that have `owner` as theirs.
    pub fn try_for_each_with_kind<O, E>(
        &self,
        words: Words,
        owner: &O,
        visit: &mut dyn FnMut(RootKind<'_>, Addr) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut show = |kind, word: Word| words.referent(word).map_or(Ok(()), |at| visit(kind, at));
        for (number, chunk) in self.first.and_later().enumerate() {
            let own_cells = if number == 0 { GLOBALS } else { 1 };
            for (index, cell) in
                chunk.used_groups().iter().flat_map(|group| &group.cells).enumerate()
            {
                let kind = match core::ptr::eq(cell.owner(), owner) {
                    _ if index < own_cells => RootKind::Collector,
                    true => RootKind::Owned(cell),
                    false => RootKind::Scoped(cell),
                };
                show(kind, cell.held())?;
            }
        }
        for (mutator, stack) in self.used_stacks().iter().enumerate() {
            for (slot, root) in stack.used().iter().enumerate() {
                // Relaxed: mutators are stopped.
                show(RootKind::Stack { mutator, slot }, Word(root.load(Relaxed)))?;
            }
        }
        let mut outcome = Ok(());
        self.for_offered(&mut |index, root| {
            if outcome.is_ok() {
                // Relaxed: mutators are stopped.
                outcome = show(RootKind::Offered(index), Word(root.load(Relaxed)));
            }
        });
        outcome
    }

    /// The root outside the heap that [`for_each`](Self::for_each) gave this index in the same
    /// pause.
    pub fn at(&self, index: RootIndex) -> Option<&PlainU32> {
        let Some(mut index) = index.0.checked_sub(self.first.capacity).map(|it| it as usize) else {
            return self.first.cell(index.0 as usize).map(|cell| &cell.value);
        };
        let slot = self.used_stacks().iter().find_map(|stack| {
            let slot = stack.used().get(index);
            index = index.wrapping_sub(stack.used().len());
            slot
        });
        slot.or_else(|| self.offered(index))
    }

    /// Visits the roots that are not settled.
    #[inline(never)]
    pub fn for_changed(&self, visit: &mut dyn FnMut(&PlainU32)) {
        self.for_own_changed(visit);
        self.for_offered(&mut |_, root| visit(root));
    }

    /// The same, but it may pass over those that do not point into `span`.
    pub fn for_changed_into(&self, words: Words, span: Span, visit: &mut dyn FnMut(&PlainU32)) {
        self.for_own_changed(visit);
        self.for_offered_into(words.reference(span.start), span.bytes(), &mut |_, root| {
            visit(root)
        });
    }

    #[inline(never)]
    fn for_own_changed(&self, visit: &mut dyn FnMut(&PlainU32)) {
        self.first.changed.visit(&mut |group| {
            group.roots().for_each(&mut *visit);
            Some(false)
        });
        for stack in self.used_stacks() {
            for range in stack.changed() {
                stack.used().get(range).unwrap_or_default().iter().for_each(&mut *visit);
            }
        }
    }

    /// Visits the roots that are settled, and perhaps others, from `cursor` on, until `visit` is
    /// spent. `true` if it came to the end.
    #[inline(never)]
    pub fn for_settled(&self, cursor: &mut RootCursor, visit: RunVisitor<'_>) -> bool {
        loop {
            let chunk = cursor.chunk.unwrap_or(self.first);
            if let Some(group) = chunk.used_groups().get(cursor.group) {
                if group.show(visit) < Group::CELLS {
                    return false;
                }
                cursor.group += 1;
            } else if let Some(next) = chunk.next.get() {
                (cursor.chunk, cursor.group) = (Some(next), 0);
            } else {
                break;
            }
        }
        while let Some(stack) = self.used_stacks().get(cursor.stack) {
            let [_, unsettled] = stack.changed();
            let rest = stack.used().get(cursor.slot..unsettled.start).unwrap_or_default();
            cursor.slot += visit(rest);
            if cursor.slot < unsettled.start {
                return false;
            }
            (cursor.stack, cursor.slot) = (cursor.stack + 1, 0);
        }
        true
    }

    /// Settles the changed roots that `settles` passes. A group is settled only if all of its cells
    /// pass, and a stack only up to the first slot that does not.
    #[inline(never)]
    pub fn settle(&self, settles: RunVisitor<'_>) {
        self.first
            .changed
            .visit(&mut |group| (group.show(settles) == Group::CELLS).then_some(true));
        self.used_stacks().iter().for_each(|stack| stack.settle(settles));
    }

    /// Has the next pause visit every root.
    pub fn unsettle(&self) {
        for chunk in self.first.and_later() {
            chunk.used_groups().iter().for_each(Group::unsettle_in_pause);
        }
        self.used_stacks().iter().for_each(Stack::unsettle);
    }
}
