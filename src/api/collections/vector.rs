//! Growable vectors.

use super::{
    trie::{Leaf, Trie},
    turn::Turn,
    vacancy::numbers,
};
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        array::{Array, bounded, out_of_bounds},
        contents::{Container, Contents},
        data::Data,
        gc::Gc,
        handle::Ref,
        opaque::{opaque, open, open_ref},
        pieces::piece_len,
        stored::Stored,
    },
};
use core::ops::Range;

/// A growable array of up to 2^30 elements, which also serves as a stack and as a queue. An access
/// takes one more step for each 32-fold of its size.
///
/// An empty one takes 20 bytes, and its first element brings room for four. Where the length is
/// known, as for a pair or a call's frame, an [`Array`] is smaller and quicker.
///
/// | on its [`Ref`], with the mutator | does |
/// | --- | --- |
/// | `push(m, value)`, `insert(m, index, value)` | adds an element |
/// | `resize(m, len, value)`, `extend_from_slice(m, numbers)` | adds many |
/// | `push_str`, `push_fmt`, `writer`, `to_str` | builds a string in a `Vector<u8>` |
///
/// | on its [`Gc`], as its [`Contents`] | does |
/// | --- | --- |
/// | `len()`, `is_empty()` | counts the elements |
/// | `at(index)`, `try_at(index)`, `last()`, `iter()` | reads |
/// | `set_at(index, view)`, `copy_within(range, to)` | writes |
/// | `pop()`, `pop_front()` | takes an element off either end, in constant time |
/// | `remove(index)`, `retain(keeps)`, `truncate(len)` | takes others out |
/// | `read(start, out)`, `write(start, numbers)` | copies numbers in bulk |
///
/// ```
/// # use g1gc::{Ref, Str, collections::Vector};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let words = m.alloc(Vector::<Ref<Str>>::new())?;
/// for text in ["one", "two", "three"] {
///     let word = m.alloc_str(text)?;
///     words.push(&mut m, word)?;
/// }
/// let words = words.get(&m);
/// assert_eq!(words.pop().map(|word| word.as_str()), Some("three"));
/// assert!(words.iter().map(|word| word.as_str()).eq(["one", "two"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Vector<E: Stored>(Trie<E>);

impl<E: Stored> Container for Vector<E> {}

opaque!(impl[E: Stored] Vector<E> => Trie<E>);

impl<E: Stored> Vector<E> {
    /// An empty vector, to be allocated.
    pub fn new() -> Self {
        Self(Trie::new(()))
    }
}

impl<E: Stored> Default for Vector<E> {
    fn default() -> Self {
        Self::new()
    }
}

/// Each of these may collect, and fails as [`Mutator::alloc`] does.
impl<E: Stored> Ref<Vector<E>> {
    /// Appends an element.
    #[inline(always)]
    pub fn push(&self, m: &mut Mutator, value: E) -> Result<(), Error> {
        loop {
            let (trie, view) = (open(self.get(m)), value.view(m));
            if Turn::around(
                trie,
                #[inline(always)]
                move || Trie::try_push(trie, view),
            ) {
                return Ok(());
            }
            let len = Trie::len(trie);
            Trie::reserve(open_ref(self), m, len + 1)?;
        }
    }

    /// Puts an element at `index`, and moves those after it up. Panics if that is past the end.
    #[track_caller]
    pub fn insert(&self, m: &mut Mutator, index: usize, value: E) -> Result<(), Error> {
        bounded(index, 0, self.get(m).len());
        // A value of another heap must panic before anything changes.
        value.view(m);
        Trie::resize(
            open_ref(self),
            m,
            |len| len + 1,
            |m, added| {
                // Another thread may have shortened the vector since the check.
                let (trie, index) = (open(self.get(m)), index.min(added.start));
                Trie::copy_within(trie, index..added.start, index + 1);
                Trie::set(trie, index, value.view(m));
            },
        )
    }

    /// Drops elements, or appends copies of `value`, until it has `len`.
    pub fn resize(&self, m: &mut Mutator, len: usize, value: E) -> Result<(), Error> {
        // A value of another heap must panic before anything changes.
        value.view(m);
        Trie::reserve(open_ref(self), m, len)?;
        loop {
            let fill = |m: &Mutator, added| {
                for (leaf, range, _) in Trie::pieces(open(self.get(m)), added) {
                    leaf.fill(range, Some(value.view(m)));
                }
            };
            let is_last = len.saturating_sub(self.get(m).len()) <= piece_len::<E>();
            let new_len = |now: usize| if is_last { len } else { len.min(now + piece_len::<E>()) };
            Trie::resize(open_ref(self), m, new_len, fill)?;
            if is_last {
                return Ok(());
            }
            m.poll();
        }
    }
}

impl<E: Data> Ref<Vector<E>> {
    /// Appends numbers. It may collect, and fails as [`Mutator::alloc`] does.
    pub fn extend_from_slice(&self, m: &mut Mutator, values: &[E]) -> Result<(), Error> {
        self.append(m, values.len(), |m, added, piece| {
            self.get(m).write_in_turn(added, &values[piece]);
        })
    }

    /// Appends `count` numbers, a piece in each turn. `write` gets the indices of each piece in the
    /// vector, and among the new numbers.
    pub(super) fn append(
        &self,
        m: &mut Mutator,
        count: usize,
        write: impl Fn(&Mutator, Range<usize>, Range<usize>),
    ) -> Result<(), Error> {
        if count > piece_len::<E>() {
            // With all the room made first, a failure leaves the vector as it was.
            Trie::reserve(open_ref(self), m, self.get(m).len() + count)?;
        }
        m.try_in_pieces::<E, _>(0..count, |m, piece| {
            let new_len = |len| len + piece.len();
            Trie::resize(open_ref(self), m, new_len, |m, added| write(m, added, piece.clone()))
        })
    }
}

/// Like a `Vec`'s, these panic if an index is out of bounds.
impl<'m, E: Stored> Contents<'m, Vector<E>> {
    /// The number of elements.
    #[inline]
    pub fn len(self) -> usize {
        Trie::len(open(self.0))
    }

    /// Whether it has no elements.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Reads an element, or gives `None` past the end.
    #[inline(always)]
    pub fn try_at(self, index: usize) -> Option<E::View<'m>> {
        Turn::around(
            self.0,
            #[inline(always)]
            move || Trie::get(open(self.0), index),
        )
    }

    /// Reads an element.
    #[inline(always)]
    #[track_caller]
    pub fn at(self, index: usize) -> E::View<'m> {
        if !self.0.locals.may_have_company()
            && let Some(element) = Trie::get(open(self.0), index)
        {
            return element;
        }
        self.at_slowly(index)
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn at_slowly(self, index: usize) -> E::View<'m> {
        let Some(element) = self.try_at(index) else { out_of_bounds(index, 1, self.len()) };
        element
    }

    /// Writes an element.
    #[inline(always)]
    #[track_caller]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        if !Turn::around(
            self.0,
            #[inline(always)]
            move || Trie::set(open(self.0), index, value),
        ) {
            out_of_bounds(index, 1, self.len());
        }
    }

    /// Copies a range of elements to the indices from `to` on, which may overlap them. With
    /// [`Mutator::in_pieces`], it shifts a long vector without holding up other threads' pauses, as
    /// `insert`, `remove` and `retain` would.
    #[track_caller]
    pub fn copy_within(self, range: Range<usize>, to: usize) {
        let _turn = Turn::at(self.0);
        let from = bounded(range.start, range.len(), self.len());
        Trie::copy_within(open(self.0), from, bounded(to, range.len(), self.len()).start);
    }

    /// Reads each element in turn. It goes by index, and ends early if the vector gets shorter.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = E::View<'m>> + ExactSizeIterator + Clone {
        Elements { vector: self, indices: 0..self.len(), leaf: None, piece: 0..0, len: 0 }
    }

    /// The last element.
    #[inline]
    pub fn last(self) -> Option<E::View<'m>> {
        let _turn = Turn::at(self.0);
        Trie::get(open(self.0), self.len().checked_sub(1)?)
    }

    /// Takes the last element off.
    #[inline(always)]
    pub fn pop(self) -> Option<E::View<'m>> {
        if self.0.locals.may_have_company() {
            core::hint::cold_path();
            // Unpacking it here lets the caller skip the test on the other path.
            let element = self.pop_in_company()?;
            return Some(element);
        }
        Trie::pop(open(self.0))
    }

    #[inline(never)]
    fn pop_in_company(self) -> Option<E::View<'m>> {
        let _turn = Turn::at(self.0);
        Trie::pop(open(self.0))
    }

    /// Takes the first element off. The others stay where they are, and their indices fall by one.
    #[inline(always)]
    pub fn pop_front(self) -> Option<E::View<'m>> {
        Turn::around(
            self.0,
            #[inline(always)]
            move || Trie::pop_front(open(self.0)),
        )
    }

    /// Takes an element out. It moves those before it or those after it, whichever are fewer.
    #[track_caller]
    pub fn remove(self, index: usize) -> E::View<'m> {
        let _turn = Turn::at(self.0);
        let Some(removed) = Trie::get(open(self.0), index) else {
            out_of_bounds(index, 1, self.len())
        };
        Trie::remove(open(self.0), index..index + 1);
        removed
    }

    /// Drops the elements for which `keeps` gives `false`, in one pass, and leaves the others in
    /// order. Elements that another thread appends meanwhile are tested too.
    pub fn retain(self, mut keeps: impl FnMut(E::View<'m>) -> bool) {
        let mut gap = Gap { vector: self, indices: 0..0 };
        while let Some(element) = self.try_at(gap.indices.end) {
            if keeps(element) {
                let _turn = Turn::at(self.0);
                Trie::copy(open(self.0), gap.indices.end, gap.indices.start);
                gap.indices.start += 1;
            }
            gap.indices.end += 1;
        }
    }

    /// Drops all but the first `len` elements, and most of the room that they took.
    pub fn truncate(self, len: usize) {
        let _turn = Turn::at(self.0);
        Trie::truncate(open(self.0), len);
    }
}

/// These panic if a range is out of bounds.
impl<E: Data> Contents<'_, Vector<E>> {
    /// Reads the elements from `start` on into `out`.
    #[track_caller]
    pub fn read(self, start: usize, out: &mut [E]) {
        let _turn = Turn::at(self.0);
        for (leaf, range, done) in Trie::pieces(open(self.0), bounded(start, out.len(), self.len()))
        {
            numbers(leaf).read(range.start, &mut out[done..][..range.len()]);
        }
    }

    /// Writes `values` over the elements from `start` on.
    #[track_caller]
    pub fn write(self, start: usize, values: &[E]) {
        let _turn = Turn::at(self.0);
        self.write_in_turn(bounded(start, values.len(), self.len()), values);
    }

    pub(super) fn write_in_turn(self, whole: Range<usize>, values: &[E]) {
        for (leaf, range, done) in Trie::pieces(open(self.0), whole) {
            numbers(leaf).write(range.start, &values[done..][..range.len()]);
        }
    }

    /// Copies elements to the same indices of `array`. `false` if it has too few.
    pub(super) fn copy_to(self, array: Gc<'_, Array<E>>, indices: Range<usize>) -> bool {
        let _turn = Turn::at(self.0);
        for (leaf, range, done) in Trie::pieces(open(self.0), indices.clone()) {
            array.copy_from(indices.start + done, numbers(leaf), range);
        }
        indices.end <= self.len()
    }
}

/// The elements that `retain` has moved or dropped. They go when this does, also after a panic.
struct Gap<'m, E: Stored> {
    vector: Contents<'m, Vector<E>>,
    indices: Range<usize>,
}

impl<E: Stored> Drop for Gap<'_, E> {
    fn drop(&mut self) {
        let _turn = Turn::at(self.vector.0);
        Trie::remove(open(self.vector.0), self.indices.clone());
    }
}

/// A mutator that is alone finds each leaf once, and reads a *piece* of the vector from it. It cannot
/// add elements while it iterates, so the piece is good for as long as the length stays the same.
struct Elements<'m, E: Stored> {
    vector: Contents<'m, Vector<E>>,
    /// The indices that are to come after the piece.
    indices: Range<usize>,
    leaf: Option<Gc<'m, Leaf<E>>>,
    /// What is left of the piece, as indices of the leaf.
    piece: Range<usize>,
    /// The vector's length when the piece was found.
    len: usize,
}

impl<E: Stored> Elements<'_, E> {
    /// All the indices that are to come, as far as the vector still has them.
    #[inline]
    fn rest(&self) -> Range<usize> {
        self.indices.start - (self.piece.end - self.piece.start)
            ..self.indices.end.min(self.vector.len())
    }

    /// Whether the piece may be read with no turn. A number of one word is read in one step, so a
    /// thread that has just attached can do it no harm.
    #[inline(always)]
    fn is_piece_good(&self) -> bool {
        let is_one_step = !E::IS_WIDE && E::LAYOUT.slots == 0;
        self.vector.len() == self.len && (is_one_step || !self.vector.0.locals.may_have_company())
    }
}

impl<E: Stored> Clone for Elements<'_, E> {
    fn clone(&self) -> Self {
        Self { indices: self.indices.clone(), piece: self.piece.clone(), ..*self }
    }
}

impl<'m, E: Stored> Iterator for Elements<'m, E> {
    type Item = E::View<'m>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.piece.start == self.piece.end || !self.is_piece_good() {
            core::hint::cold_path();
            (self.indices.start, self.piece) = (self.rest().start, 0..0);
            if self.vector.0.locals.may_have_company() {
                return self.vector.try_at(self.indices.next()?);
            }
            let (leaf, piece) = Trie::piece(open(self.vector.0), self.rest())?;
            self.indices.start += piece.end - piece.start;
            (self.leaf, self.piece, self.len) = (Some(leaf), piece, self.vector.len());
        }
        let at = self.piece.start;
        self.piece.start += 1;
        // SAFETY: a piece that is not empty lies in its leaf, where each element is an `E` or vacant.
        // No other thread is half-way through writing one.
        unsafe { E::load_from_place(self.leaf.unwrap_unchecked().place_of(at)) }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rest().size_hint()
    }
}

impl<E: Stored> DoubleEndedIterator for Elements<'_, E> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let _turn = Turn::at(self.vector.0);
        (self.indices, self.piece) = (self.rest(), 0..0);
        Trie::get(open(self.vector.0), self.indices.next_back()?)
    }
}

impl<E: Stored> ExactSizeIterator for Elements<'_, E> {}
