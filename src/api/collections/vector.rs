//! Growable vectors.

use super::{trie::Trie, turn::Turn, vacancy::numbers};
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
        stored::Stored,
    },
};
use core::ops::Range;

/// A growable array of up to 2^30 elements. An access takes one more step for each 32-fold of its
/// size.
///
/// An empty one takes 16 bytes, and its first element brings room for four. Where the length is
/// known, as for a pair or a call's frame, an [`Array`] is smaller and quicker.
///
/// Its [`Ref`] has `push`, `insert`, `resize` and `extend_from_slice`. Its `Gc` has `at`, `set_at`,
/// `len`, `iter`, `pop`, `remove`, `retain`, `truncate` and more, which are listed under [`Contents`].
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
    #[inline]
    pub fn push(&self, m: &mut Mutator, value: E) -> Result<(), Error> {
        Trie::push(open_ref(self), m, &value)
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
                (index..added.start).rev().for_each(|at| Trie::copy(trie, at, at + 1));
                Trie::set(trie, index, value.view(m));
            },
        )
    }

    /// Drops elements, or appends copies of `value`, until it has `len`.
    pub fn resize(&self, m: &mut Mutator, len: usize, value: E) -> Result<(), Error> {
        // A value of another heap must panic before anything changes.
        value.view(m);
        Trie::resize(
            open_ref(self),
            m,
            |_| len,
            |m, added| {
                for (leaf, range, _) in Trie::pieces(open(self.get(m)), added) {
                    leaf.fill(range, Some(value.view(m)));
                }
            },
        )
    }
}

impl<E: Data> Ref<Vector<E>> {
    /// Appends numbers. It may collect, and fails as [`Mutator::alloc`] does.
    pub fn extend_from_slice(&self, m: &mut Mutator, values: &[E]) -> Result<(), Error> {
        Trie::resize(
            open_ref(self),
            m,
            |len| len + values.len(),
            |m, added| {
                self.get(m).write_in_turn(added, values);
            },
        )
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
    #[inline]
    pub fn try_at(self, index: usize) -> Option<E::View<'m>> {
        let _turn = Turn::at(self.0);
        Trie::get(open(self.0), index)
    }

    /// Reads an element.
    #[inline]
    #[track_caller]
    pub fn at(self, index: usize) -> E::View<'m> {
        let Some(element) = self.try_at(index) else { out_of_bounds(index, 1, self.len()) };
        element
    }

    /// Writes an element.
    #[inline]
    #[track_caller]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        let _turn = Turn::at(self.0);
        Trie::set(open(self.0), bounded(index, 1, self.len()).start, value);
    }

    /// Reads each element in turn. It goes by index, and ends early if the vector gets shorter.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = E::View<'m>> + ExactSizeIterator + Clone {
        Elements { vector: self, indices: 0..self.len() }
    }

    /// The last element.
    pub fn last(self) -> Option<E::View<'m>> {
        let _turn = Turn::at(self.0);
        Trie::get(open(self.0), self.len().checked_sub(1)?)
    }

    /// Takes the last element off.
    pub fn pop(self) -> Option<E::View<'m>> {
        let _turn = Turn::at(self.0);
        let index = self.len().checked_sub(1)?;
        Trie::get(open(self.0), index).inspect(|_| Trie::truncate(open(self.0), index))
    }

    /// Takes an element out, and moves those after it down.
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

    /// Drops all but the first `len` elements, and the room that they took.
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

    /// Fills `array` with its first elements. `false` if it has too few.
    pub(super) fn copy_to(self, array: Gc<'_, Array<E>>) -> bool {
        let _turn = Turn::at(self.0);
        for (leaf, range, done) in Trie::pieces(open(self.0), 0..array.len()) {
            array.copy_from(done, numbers(leaf), range);
        }
        array.len() <= self.len()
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

struct Elements<'m, E: Stored> {
    vector: Contents<'m, Vector<E>>,
    indices: Range<usize>,
}

impl<E: Stored> Clone for Elements<'_, E> {
    fn clone(&self) -> Self {
        Self { vector: self.vector, indices: self.indices.clone() }
    }
}

impl<'m, E: Stored> Iterator for Elements<'m, E> {
    type Item = E::View<'m>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.vector.try_at(self.indices.next()?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.indices.start..self.indices.end.min(self.vector.len())).size_hint()
    }
}

impl<E: Stored> DoubleEndedIterator for Elements<'_, E> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let _turn = Turn::at(self.vector.0);
        self.indices.end = self.indices.end.min(self.vector.len());
        Trie::get(open(self.vector.0), self.indices.next_back()?)
    }
}

impl<E: Stored> ExactSizeIterator for Elements<'_, E> {}
