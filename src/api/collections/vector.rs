//! Growable vectors.

use super::{trie::Trie, vacancy::numbers};
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        array::{Array, bounded},
        contents::{Container, Contents},
        data::Data,
        gc::Gc,
        handle::Ref,
        opaque::{opaque, open, open_ref},
        stored::Stored,
    },
};

/// A growable array of up to 2^30 elements. An access takes one more step for each 32-fold of its
/// size.
///
/// An empty one takes 16 bytes, and its first element brings room for four. Where the length is
/// known, as for a pair or a call's frame, an [`Array`] is smaller and quicker.
///
/// Its [`Ref`] has `push`, `insert`, `resize` and `extend_from_slice`. Its `Gc` has `at`, `set_at`,
/// `len`, `iter`, `pop`, `remove`, `truncate` and more, which are listed under [`Contents`].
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
        let len = self.get(m).len();
        bounded(index, 0, len);
        Trie::push(open_ref(self), m, &value)?;
        let vector = self.get(m);
        (index..len).rev().for_each(|at| vector.set_at(at + 1, vector.at(at)));
        vector.set_at(index, value.view(m));
        Ok(())
    }

    /// Drops elements, or appends copies of `value`, until it has `len`.
    pub fn resize(&self, m: &mut Mutator, len: usize, value: E) -> Result<(), Error> {
        Trie::reserve(open_ref(self), m, len)?;
        let (trie, value) = (open(self.get(m)), value.view(m));
        Trie::truncate(trie, len);
        for (leaf, range, _) in Trie::pieces(trie, Trie::len(trie)..len) {
            leaf.fill(range, Some(value));
        }
        Trie::set_len(trie, len);
        Ok(())
    }
}

impl<E: Data> Ref<Vector<E>> {
    /// Appends numbers. It may collect, and fails as [`Mutator::alloc`] does.
    pub fn extend_from_slice(&self, m: &mut Mutator, values: &[E]) -> Result<(), Error> {
        let start = self.get(m).len();
        Trie::reserve(open_ref(self), m, start + values.len())?;
        Trie::set_len(open(self.get(m)), start + values.len());
        self.get(m).write(start, values);
        Ok(())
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
        Trie::get(open(self.0), index)
    }

    /// Reads an element.
    #[inline]
    #[track_caller]
    pub fn at(self, index: usize) -> E::View<'m> {
        bounded(index, 1, self.len());
        self.try_at(index).expect("two threads have changed a vector at once")
    }

    /// Writes an element.
    #[inline]
    #[track_caller]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        Trie::set(open(self.0), bounded(index, 1, self.len()).start, value);
    }

    /// Reads each element in turn.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = E::View<'m>> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |index| self.at(index))
    }

    /// The last element.
    pub fn last(self) -> Option<E::View<'m>> {
        self.try_at(self.len().checked_sub(1)?)
    }

    /// Takes the last element off.
    pub fn pop(self) -> Option<E::View<'m>> {
        self.last().inspect(|_| self.truncate(self.len().saturating_sub(1)))
    }

    /// Takes an element out, and moves those after it down.
    #[track_caller]
    pub fn remove(self, index: usize) -> E::View<'m> {
        let removed = self.at(index);
        (index + 1..self.len()).for_each(|at| self.set_at(at - 1, self.at(at)));
        self.pop();
        removed
    }

    /// Drops all but the first `len` elements, and the room that they took.
    pub fn truncate(self, len: usize) {
        Trie::truncate(open(self.0), len);
    }
}

/// These panic if a range is out of bounds.
impl<E: Data> Contents<'_, Vector<E>> {
    /// Reads the elements from `start` on into `out`.
    #[track_caller]
    pub fn read(self, start: usize, out: &mut [E]) {
        for (leaf, range, done) in Trie::pieces(open(self.0), bounded(start, out.len(), self.len()))
        {
            numbers(leaf).read(range.start, &mut out[done..][..range.len()]);
        }
    }

    /// Writes `values` over the elements from `start` on.
    #[track_caller]
    pub fn write(self, start: usize, values: &[E]) {
        let whole = bounded(start, values.len(), self.len());
        for (leaf, range, done) in Trie::pieces(open(self.0), whole) {
            numbers(leaf).write(range.start, &values[done..][..range.len()]);
        }
    }

    /// Fills `array` with its first elements.
    pub(in crate::api) fn copy_to(self, array: Gc<'_, Array<E>>) {
        for (leaf, range, done) in Trie::pieces(open(self.0), 0..array.len()) {
            array.copy_from(done, numbers(leaf), range);
        }
    }
}
