//! A growable array as a [tree](super::tree) of small arrays, its leaves.
//!
//! The leaves' elements are numbered in one row of *positions*. The array's own elements lie at
//! `start..start + len`, and the others are vacant. Every position in `start..limit` has a leaf, and
//! the unchecked reads here rely on that. The first leaf grows by doubling while it is the only one,
//! so that a short array is small.
//!
//! What takes a `Gc` runs in the caller's [`Turn`]. What takes a `Ref` takes its own turns, and
//! allocates between them.

use super::{
    tree::{self, FANOUT},
    turn::Turn,
    vacancy::OrVacant,
};
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array,
            gc::{Any, Gc},
            handle::Ref,
            place::Place,
            stored::Stored,
        },
    },
};
use core::ops::Range;

/// The most bytes of elements in a leaf. Such an object still finds a hole in a fragmented heap.
const LEAF_BYTES: u32 = 256;
const LEAST_CAPACITY: usize = 4;
const MAX_LEN: usize = 1 << 30;

pub type Leaf<E> = Array<OrVacant<E>>;

/// `X` is for the owner's own fields.
#[derive(Trace)]
pub struct Trie<E: Stored, X: Stored = ()> {
    len: u32,
    start: u32,
    limit: u32,
    pub extra: X,
    root: Option<Ref<Any>>,
    /// It takes no room, and only names the type.
    elements: [E; 0],
}

impl<E: Stored, X: Stored> Trie<E, X> {
    const LEAF_LEN: usize = match LEAF_BYTES.checked_div(E::LAYOUT.bytes()) {
        Some(0) => 1,
        Some(count) => 1 << count.ilog2(),
        None => 1 << 16,
    };

    pub fn new(extra: X) -> Self {
        Self { len: 0, start: 0, limit: 0, extra, root: None, elements: [] }
    }

    #[inline(always)]
    pub fn len(this: Gc<'_, Self>) -> usize {
        this.get(Self::LEN) as usize
    }

    /// The positions from the first element to the end of the last leaf.
    #[inline(always)]
    fn room(this: Gc<'_, Self>) -> Range<usize> {
        this.get(Self::START) as usize..this.get(Self::LIMIT) as usize
    }

    /// The leaf for a position, and the index in it.
    ///
    /// # Safety
    ///
    /// `position` is in the room, which ends at `limit`.
    #[inline(always)]
    unsafe fn find(this: Gc<'_, Self>, position: usize, limit: usize) -> (Gc<'_, Leaf<E>>, usize) {
        // SAFETY: that position has a leaf, and the limit gives the height of the tree.
        unsafe {
            let mut part = this.get(Self::ROOT).unwrap_unchecked();
            if limit > Self::LEAF_LEN {
                if limit > Self::LEAF_LEN * FANOUT {
                    part = tree::parent(part, limit / Self::LEAF_LEN, position / Self::LEAF_LEN);
                }
                part = tree::child(part, position % (Self::LEAF_LEN * FANOUT) / Self::LEAF_LEN);
            }
            (part.cast(), position % Self::LEAF_LEN)
        }
    }

    /// # Safety
    ///
    /// The room has more than `index` positions.
    #[inline(always)]
    unsafe fn place(this: Gc<'_, Self>, room: Range<usize>, index: usize) -> Place<'_> {
        // SAFETY: the caller's promise; and an only leaf is as long as the limit.
        unsafe {
            let (leaf, at) = Self::find(this, room.start + index, room.end);
            leaf.place_of(at)
        }
    }

    /// `None` past the end.
    #[inline(always)]
    pub fn get(this: Gc<'_, Self>, index: usize) -> Option<E::View<'_>> {
        // SAFETY: an `E` is at each index below the length, and the turn keeps writers away.
        (index < Self::len(this))
            .then(|| unsafe { Self::place(this, Self::room(this), index).read_unlocked::<E>() })
    }

    /// Does nothing past the end, and gives `false`.
    #[inline(always)]
    pub fn set(this: Gc<'_, Self>, index: usize, value: E::View<'_>) -> bool {
        let is_inside = index < Self::len(this);
        if is_inside {
            // SAFETY: as in `get`.
            unsafe { Self::place(this, Self::room(this), index).write_unlocked::<E>(value) };
        }
        is_inside
    }

    /// Copies one element to another index, if both are below the length.
    #[inline]
    pub fn copy(this: Gc<'_, Self>, from: usize, to: usize) {
        if let Some(element) = Self::get(this, from) {
            Self::set(this, to, element);
        }
    }

    /// The leaf that holds the first of `indices`, and its part of them. `None` past the room.
    #[inline(always)]
    pub fn piece(
        this: Gc<'_, Self>,
        indices: Range<usize>,
    ) -> Option<(Gc<'_, Leaf<E>>, Range<usize>)> {
        let room = Self::room(this);
        let count = (indices.start..indices.end.min(room.end - room.start)).len();
        (count > 0).then(|| {
            // SAFETY: the first index has just been found to be in the room.
            let (leaf, at) = unsafe { Self::find(this, room.start + indices.start, room.end) };
            (leaf, at..Self::LEAF_LEN.min(at + count))
        })
    }

    /// The leaves that hold `range`, each with its part of it, and the elements before that part.
    #[inline]
    pub fn pieces(
        this: Gc<'_, Self>,
        range: Range<usize>,
    ) -> impl Iterator<Item = (Gc<'_, Leaf<E>>, Range<usize>, usize)> {
        let mut done = 0;
        core::iter::from_fn(move || {
            let (leaf, part) = Self::piece(this, range.start + done..range.end)?;
            let before = done;
            done += part.len();
            Some((leaf, part, before))
        })
    }

    /// `false` if there is no room.
    #[inline(always)]
    pub fn try_push(this: Gc<'_, Self>, value: E::View<'_>) -> bool {
        let (len, room) = (Self::len(this), Self::room(this));
        let fits = room.start + len < room.end;
        if fits {
            // SAFETY: that position is in the room, and the turn keeps readers away.
            unsafe { Self::place(this, room, len).write_unlocked::<E>(value) };
            this.set(Self::LEN, len as u32 + 1);
        }
        fits
    }

    /// Reads the element at `index`, and leaves its position vacant.
    ///
    /// # Safety
    ///
    /// It is the first or the last, and the caller takes it out of the array in this turn.
    #[inline(always)]
    unsafe fn take(this: Gc<'_, Self>, room: Range<usize>, index: usize) -> E::View<'_> {
        // SAFETY: the caller's promise, and the turn keeps others away.
        unsafe {
            let place = Self::place(this, room, index);
            let element = place.read_unlocked::<E>();
            place.empty_slots(E::LAYOUT.slots);
            element
        }
    }

    #[inline(always)]
    pub fn pop(this: Gc<'_, Self>) -> Option<E::View<'_>> {
        let (last, room) = (Self::len(this).checked_sub(1)?, Self::room(this));
        // SAFETY: it is the last.
        let element = unsafe { Self::take(this, room.clone(), last) };
        Self::end_at(this, room, last);
        Some(element)
    }

    #[inline(always)]
    pub fn pop_front(this: Gc<'_, Self>) -> Option<E::View<'_>> {
        let (left, room) = (Self::len(this).checked_sub(1)?, Self::room(this));
        // SAFETY: it is the first.
        let element = unsafe { Self::take(this, room.clone(), 0) };
        this.set(Self::LEN, left as u32);
        this.set(Self::START, room.start as u32 + 1);
        if (room.start + 1).is_multiple_of(Self::LEAF_LEN) {
            Self::drop_passed_leaves(this);
        }
        Some(element)
    }

    /// Lowers the length. Spare leaves go only when there are two, so that a stack which rises and
    /// falls across the end of a leaf does not allocate each time.
    #[inline(always)]
    fn end_at(this: Gc<'_, Self>, room: Range<usize>, len: usize) {
        this.set(Self::LEN, len as u32);
        if room.end - (room.start + len) >= 2 * Self::LEAF_LEN {
            Self::drop_spare_leaves(this);
        }
    }

    /// Keeps the leaves up to the one that the next element would go into.
    #[cold]
    #[inline(never)]
    fn drop_spare_leaves(this: Gc<'_, Self>) {
        let room = Self::room(this);
        let kept = (room.start + Self::len(this)) / Self::LEAF_LEN + 1;
        let leaves = room.end / Self::LEAF_LEN;
        if let Some(root) = this.get(Self::ROOT).filter(|_| kept < leaves) {
            this.set(Self::ROOT, Some(tree::keep_first(root, leaves, kept)));
            this.set(Self::LIMIT, (kept * Self::LEAF_LEN) as u32);
        }
    }

    #[cold]
    #[inline(never)]
    fn drop_passed_leaves(this: Gc<'_, Self>) {
        let room = Self::room(this);
        let [first, leaves] = [room.start, room.end].map(|position| position / Self::LEAF_LEN);
        let (root, fallen) = match this.get(Self::ROOT).filter(|_| first < leaves) {
            Some(root) => {
                let (root, fallen) = tree::keep_from(root, leaves, first);
                (Some(root), fallen * Self::LEAF_LEN)
            }
            None => (None, room.end),
        };
        this.set(Self::ROOT, root);
        this.set(Self::START, (room.start - fallen) as u32);
        this.set(Self::LIMIT, (room.end - fallen) as u32);
    }

    fn vacate(this: Gc<'_, Self>, indices: Range<usize>) {
        if E::LAYOUT.slots > 0 {
            Self::pieces(this, indices).for_each(|(leaf, part, _)| leaf.fill(part, None));
        }
    }

    #[inline]
    pub fn truncate(this: Gc<'_, Self>, len: usize) {
        let before = Self::len(this);
        if len < before {
            Self::end_at(this, Self::room(this), len);
            Self::vacate(this, len..before);
        }
    }

    /// Copies elements, a leaf's worth at a time, to the indices from `to` on. The two ranges may
    /// overlap, and are both below the length.
    pub fn copy_within(this: Gc<'_, Self>, mut from: Range<usize>, mut to: usize) {
        let locate =
            |index: usize| Self::piece(this, index..index + 1).map(|it| (it.0, it.1.start));
        let is_upward = to > from.start;
        while let Some(last) = from.len().checked_sub(1) {
            // Start at the end that the copy moves towards, so that it overwrites nothing unread.
            let lead = if is_upward { last } else { 0 };
            let Some((source, at)) = locate(from.start + lead) else { return };
            let Some((target, into)) = locate(to + lead) else { return };
            if is_upward {
                let more = last.min(at).min(into);
                target.copy_from(into - more, source, at - more..at + 1);
                from.end -= more + 1;
            } else {
                let count = from.len().min(Self::LEAF_LEN - at.max(into));
                target.copy_from(into, source, at..at + count);
                (from.start, to) = (from.start + count, to + count);
            }
        }
    }

    /// Takes a range of elements out, as far as there are any. The shorter side closes the gap.
    pub fn remove(this: Gc<'_, Self>, range: Range<usize>) {
        let len = Self::len(this);
        let count = (range.start..range.end.min(len)).len();
        if count == 0 {
            return;
        } else if len - (range.start + count) <= range.start {
            Self::copy_within(this, range.start + count..len, range.start);
            return Self::truncate(this, len - count);
        }
        Self::copy_within(this, 0..range.start, count);
        let start = Self::room(this).start + count;
        let in_last_leaf = start % Self::LEAF_LEN;
        Self::vacate(this, count.saturating_sub(in_last_leaf)..count);
        this.set(Self::LEN, (len - count) as u32);
        this.set(Self::START, start as u32);
        if in_last_leaf < count {
            Self::drop_passed_leaves(this);
        }
    }

    /// Changes the length to what `new_len` makes of it. In the same turn, `fill` gets the range of
    /// any new elements, and must write them all.
    #[inline]
    pub fn resize(
        this: &Ref<Self>,
        m: &mut Mutator,
        new_len: impl Fn(usize) -> usize,
        fill: impl FnOnce(&Mutator, Range<usize>),
    ) -> Result<(), Error> {
        loop {
            let trie = this.get(m);
            let turn = Turn::at(trie);
            let len = Self::len(trie);
            let added = len..new_len(len);
            if added.end <= Self::room(trie).len() {
                Self::truncate(trie, added.end);
                trie.set(Self::LEN, added.end as u32);
                fill(m, added);
                return Ok(());
            }
            drop(turn);
            Self::reserve(this, m, added.end)?;
        }
    }

    /// Makes room for `len` elements. Another thread may take it away again.
    #[cold]
    #[inline(never)]
    pub fn reserve(this: &Ref<Self>, m: &mut Mutator, len: usize) -> Result<(), Error> {
        if len > MAX_LEN {
            return Err(Error::TooLarge);
        }
        while let Some(room) = Self::room_short_of(this.get(m), len) {
            Self::grow(this, m, room.end, room.start + len).inspect_err(|_| {
                let _turn = Turn::at(this.get(m));
                Self::drop_spare_leaves(this.get(m));
            })?;
        }
        Ok(())
    }

    /// The room, unless it is enough for `len` elements. First, an only leaf that is half passed
    /// has its elements moved down, so that a short queue never allocates.
    fn room_short_of(this: Gc<'_, Self>, len: usize) -> Option<Range<usize>> {
        let _turn = Turn::at(this);
        let (room, used) = (Self::room(this), Self::len(this));
        if room.end <= Self::LEAF_LEN && room.start >= used.max(1) {
            this.set(Self::START, 0);
            Self::copy_within(this, room.start..room.start + used, 0);
            Self::vacate(this, room.start..room.start + used);
        }
        Some(Self::room(this)).filter(|room| room.len() < len)
    }

    /// Raises the limit towards `wanted` by one leaf, or one larger only leaf. The new part goes in
    /// only if the limit is still the one that it was made for.
    fn grow(this: &Ref<Self>, m: &mut Mutator, limit: usize, wanted: usize) -> Result<(), Error> {
        let (leaves, wanted) = (limit / Self::LEAF_LEN, wanted.max(LEAST_CAPACITY));
        let capacity = wanted.min(Self::LEAF_LEN).next_power_of_two();
        let mut part = m.alloc(Leaf::<E>::new(capacity, OrVacant::VACANT))?.into_any();
        if leaves > 0 {
            part = tree::sprout(m, part, leaves)?;
        }
        let (this, mut part) = (this.get(m), part.get(m));
        let _turn = Turn::at(this);
        if Self::room(this).end != limit {
            return Ok(());
        }
        match this.get(Self::ROOT) {
            Some(root) if leaves > 0 => part = tree::graft(root, leaves, part),
            // SAFETY: below a whole leaf, both the root and the new part are leaves.
            Some(root) => unsafe {
                part.cast::<Leaf<E>>().copy_from(0, root.cast::<Leaf<E>>(), 0..limit)
            },
            None => {}
        }
        this.set(Self::ROOT, Some(part));
        this.set(Self::LIMIT, (leaves * Self::LEAF_LEN + capacity) as u32);
        Ok(())
    }
}
