//! A growable array as a tree of small objects, indexed by the digits of the index.
//!
//! What takes a `Gc` runs in the caller's [`Turn`]. What takes a `Ref` takes its own turns, and
//! allocates between them.

use super::{turn::Turn, vacancy::OrVacant};
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array,
            gc::{Any, Gc},
            handle::Ref,
            stored::Stored,
        },
    },
};
use core::ops::Range;

/// The most bytes of elements in a leaf. Such an object still finds a hole in a fragmented heap.
const LEAF_BYTES: u32 = 256;
const BRANCH_BITS: u32 = 5;
const FANOUT: usize = 1 << BRANCH_BITS;
const LEAST_CAPACITY: usize = 4;
const MAX_LEN: usize = 1 << 30;

pub type Leaf<E> = Array<OrVacant<E>>;
/// Its children are leaves if its shift is a leaf's, and otherwise branches of the level below.
type Branch = Array<Option<Ref<Any>>, Level>;

#[derive(Trace)]
struct Level {
    /// Each child has room for `1 << shift` elements.
    shift: u32,
}

/// The elements from `len` on are vacant, or have no leaf. `X` is for the owner's own fields.
#[derive(Trace)]
pub struct Trie<E: Stored, X: Stored = ()> {
    len: u32,
    pub extra: X,
    /// The first leaf is apart, and grows by doubling, so that a short vector is small and quick.
    first: Option<Ref<Leaf<E>>>,
    rest: Option<Ref<Branch>>,
}

impl<E: Stored, X: Stored> Trie<E, X> {
    const LEAF_SHIFT: u32 = match LEAF_BYTES.checked_div(E::LAYOUT.bytes()) {
        Some(0) => 0,
        Some(count) => count.ilog2(),
        None => 16,
    };
    const LEAF_LEN: usize = 1 << Self::LEAF_SHIFT;

    pub fn new(extra: X) -> Self {
        Self { len: 0, extra, first: None, rest: None }
    }

    #[inline(always)]
    pub fn len(this: Gc<'_, Self>) -> usize {
        this.get(Self::LEN) as usize
    }

    /// The leaf that has room for `index`, if there is one, and the place in it.
    #[inline]
    fn find(this: Gc<'_, Self>, index: usize) -> Option<(Gc<'_, Leaf<E>>, usize)> {
        if index < Self::LEAF_LEN {
            return this
                .get(Self::FIRST)
                .filter(|leaf| index < leaf.len())
                .map(|leaf| (leaf, index));
        }
        let mut branch = this.get(Self::REST).filter(|&root| covers(root, index))?;
        loop {
            let child = branch.at(digit(branch, index))?;
            // SAFETY: see `Branch`. A level never changes, so that holds whatever threads race.
            unsafe {
                if branch.get(Level::SHIFT) == Self::LEAF_SHIFT {
                    return Some((Gc::new(child.locals, child.addr()), index % Self::LEAF_LEN));
                }
                branch = Gc::new(child.locals, child.addr());
            }
        }
    }

    /// `None` past the end.
    #[inline]
    pub fn get(this: Gc<'_, Self>, index: usize) -> Option<E::View<'_>> {
        let (leaf, at) = Self::find(this, index).filter(|_| index < Self::len(this))?;
        leaf.at(at)
    }

    /// Does nothing unless there is room for `index`.
    #[inline]
    pub fn set(this: Gc<'_, Self>, index: usize, value: E::View<'_>) {
        if let Some((leaf, at)) = Self::find(this, index) {
            leaf.set_at(at, Some(value));
        }
    }

    /// The leaves that hold `range`, each with its part of it, and the elements before that part.
    pub fn pieces(
        this: Gc<'_, Self>,
        range: Range<usize>,
    ) -> impl Iterator<Item = (Gc<'_, Leaf<E>>, Range<usize>, usize)> {
        let mut done = 0;
        core::iter::from_fn(move || {
            let (leaf, at) = Self::find(this, range.start + done).filter(|_| done < range.len())?;
            let count = (leaf.len() - at).min(range.len() - done);
            done += count;
            Some((leaf, at..at + count, done - count))
        })
    }

    #[inline]
    pub fn push(this: &Ref<Self>, m: &mut Mutator, value: &E) -> Result<(), Error> {
        loop {
            let (trie, view) = (this.get(m), value.view(m));
            let turn = Turn::at(trie);
            let len = Self::len(trie);
            if let Some((leaf, at)) = Self::find(trie, len) {
                leaf.set_at(at, Some(view));
                trie.set(Self::LEN, len as u32 + 1);
                return Ok(());
            }
            drop(turn);
            Self::reserve(this, m, len + 1)?;
        }
    }

    /// Changes the length to what `new_len` makes of it. In the same turn, `fill` gets the range of
    /// any new elements, and writes them.
    pub fn resize(
        this: &Ref<Self>,
        m: &mut Mutator,
        new_len: impl Fn(usize) -> usize,
        fill: impl FnOnce(&Mutator, Range<usize>),
    ) -> Result<(), Error> {
        loop {
            let trie = this.get(m);
            let turn = Turn::at(trie);
            let added = Self::len(trie)..new_len(Self::len(trie));
            let room: usize =
                Self::pieces(trie, added.clone()).map(|(_, part, _)| part.len()).sum();
            if room == added.len() {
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
    #[inline(never)]
    fn reserve(this: &Ref<Self>, m: &mut Mutator, len: usize) -> Result<(), Error> {
        if len > MAX_LEN {
            return Err(Error::TooLarge);
        }
        Self::reserve_first(this, m, len.min(Self::LEAF_LEN))?;
        let used = Self::len(this.get(m));
        let start = (used - used % Self::LEAF_LEN).max(Self::LEAF_LEN);
        let mut starts = (start..len).step_by(Self::LEAF_LEN);
        starts.try_for_each(|index| Self::add_leaf(this, m, index)).inspect_err(|_| {
            let _turn = Turn::at(this.get(m));
            Self::prune(this.get(m), Self::len(this.get(m)));
        })
    }

    fn reserve_first(this: &Ref<Self>, m: &mut Mutator, len: usize) -> Result<(), Error> {
        let is_short = |this: Gc<'_, Self>| len > this.get(Self::FIRST).map_or(0, Gc::len);
        if is_short(this.get(m)) {
            let capacity = len.max(LEAST_CAPACITY).next_power_of_two().min(Self::LEAF_LEN);
            let larger = m.alloc(Leaf::new(capacity, OrVacant::VACANT))?;
            let (this, larger) = (this.get(m), larger.get(m));
            let _turn = Turn::at(this);
            if is_short(this) {
                if let Some(first) = this.get(Self::FIRST) {
                    larger.copy_from(0, first, 0..first.len());
                }
                this.set(Self::FIRST, Some(larger));
            }
        }
        Ok(())
    }

    /// A new part goes in only if no other thread has put one there meanwhile.
    fn add_leaf(this: &Ref<Self>, m: &mut Mutator, index: usize) -> Result<(), Error> {
        let new_branch =
            |m: &mut Mutator, shift| m.alloc(Branch::with_head(Level { shift }, FANOUT, None));
        let shift_above = |root: Option<Gc<'_, Branch>>| {
            root.map_or(Self::LEAF_SHIFT, |root| root.get(Level::SHIFT) + BRANCH_BITS)
        };
        let mut branch = loop {
            let root = this.get(m).get(Self::REST);
            if let Some(root) = root.filter(|&root| covers(root, index)) {
                break root.hold()?;
            }
            let shift = shift_above(root);
            let above = new_branch(m, shift)?;
            let _turn = Turn::at(this.get(m));
            let below = this.get(m).get(Self::REST);
            if shift_above(below) == shift {
                above.get(m).set_at(0, below.map(Gc::into_any));
                this.get(m).set(Self::REST, Some(above.get(m)));
            }
        };
        loop {
            let (shift, digit) = (branch.get(m).get(Level::SHIFT), digit(branch.get(m), index));
            if branch.get(m).at(digit).is_none() {
                let child = match shift == Self::LEAF_SHIFT {
                    true => m.alloc(Leaf::<E>::new(Self::LEAF_LEN, OrVacant::VACANT))?.into_any(),
                    false => new_branch(m, shift - BRANCH_BITS)?.into_any(),
                };
                let _turn = Turn::at(this.get(m));
                if branch.get(m).at(digit).is_none() {
                    branch.get(m).set_at(digit, Some(child.get(m)));
                }
            }
            match branch.get(m).at(digit).and_then(Gc::downcast) {
                Some(below) => branch.set(below),
                None => return Ok(()),
            }
        }
    }

    /// Copies an element to another place. Both are below the length.
    #[inline]
    pub fn copy(this: Gc<'_, Self>, from: usize, to: usize) {
        if let Some(element) = Self::get(this, from) {
            Self::set(this, to, element);
        }
    }

    /// Takes a range of elements out, as far as there are any, and moves those after it down.
    pub fn remove(this: Gc<'_, Self>, range: Range<usize>) {
        let len = Self::len(this);
        let count = (range.start..range.end.min(len)).len();
        if count > 0 {
            (range.end..len).for_each(|at| Self::copy(this, at, at - count));
            Self::truncate(this, len - count);
        }
    }

    pub fn truncate(this: Gc<'_, Self>, len: usize) {
        let before = Self::len(this);
        if len >= before {
            return;
        }
        this.set(Self::LEN, len as u32);
        if let Some((leaf, at)) = Self::find(this, len) {
            leaf.fill(at..leaf.len().min(at + (before - len)), None);
        }
        if len >> Self::LEAF_SHIFT != before >> Self::LEAF_SHIFT {
            Self::prune(this, len);
        }
    }

    /// Drops the leaves after the one that has room for `index`.
    fn prune(this: Gc<'_, Self>, index: usize) {
        if index < Self::LEAF_LEN {
            return this.set(Self::REST, None);
        }
        let mut next = this.get(Self::REST).filter(|&root| covers(root, index));
        while let Some(branch) = next {
            branch.fill(digit(branch, index) + 1..FANOUT, None);
            next = branch.at(digit(branch, index)).and_then(Gc::downcast);
        }
    }
}

#[inline(always)]
fn covers(root: Gc<'_, Branch>, index: usize) -> bool {
    index >> root.get(Level::SHIFT) < FANOUT
}

#[inline(always)]
fn digit(branch: Gc<'_, Branch>, index: usize) -> usize {
    (index >> branch.get(Level::SHIFT)) % FANOUT
}
