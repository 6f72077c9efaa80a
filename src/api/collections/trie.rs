//! A growable array as a tree of small objects, indexed by the digits of the index.

use super::vacancy::OrVacant;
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
        // A value of another heap must panic before anything changes.
        let (trie, view) = (this.get(m), value.view(m));
        let len = Self::len(trie);
        match Self::find(trie, len) {
            Some((leaf, at)) => leaf.set_at(at, Some(view)),
            None => {
                Self::reserve(this, m, len + 1)?;
                Self::set(this.get(m), len, value.view(m));
            }
        }
        Self::set_len(this.get(m), len + 1);
        Ok(())
    }

    /// The caller has [reserved](Self::reserve) and written the new elements.
    pub fn set_len(this: Gc<'_, Self>, len: usize) {
        this.set(Self::LEN, len as u32);
    }

    /// Makes room for `len` elements.
    pub fn reserve(this: &Ref<Self>, m: &mut Mutator, len: usize) -> Result<(), Error> {
        if len > MAX_LEN {
            return Err(Error::TooLarge);
        }
        Self::reserve_first(this, m, len.min(Self::LEAF_LEN))?;
        let used = Self::len(this.get(m));
        let start = (used - used % Self::LEAF_LEN).max(Self::LEAF_LEN);
        let mut starts = (start..len).step_by(Self::LEAF_LEN);
        starts.try_for_each(|index| Self::add_leaf(this, m, index)).inspect_err(|_| {
            Self::prune(this.get(m), used);
        })
    }

    fn reserve_first(this: &Ref<Self>, m: &mut Mutator, len: usize) -> Result<(), Error> {
        if len > this.get(m).get(Self::FIRST).map_or(0, Gc::len) {
            let capacity = len.max(LEAST_CAPACITY).next_power_of_two().min(Self::LEAF_LEN);
            let larger = m.alloc(Leaf::new(capacity, OrVacant::VACANT))?;
            let (this, larger) = (this.get(m), larger.get(m));
            if let Some(first) = this.get(Self::FIRST) {
                larger.copy_from(0, first, 0..first.len());
            }
            this.set(Self::FIRST, Some(larger));
        }
        Ok(())
    }

    fn add_leaf(this: &Ref<Self>, m: &mut Mutator, index: usize) -> Result<(), Error> {
        let new_branch =
            |m: &mut Mutator, shift| m.alloc(Branch::with_head(Level { shift }, FANOUT, None));
        let mut branch = loop {
            let root = this.get(m).get(Self::REST);
            if let Some(root) = root.filter(|&root| covers(root, index)) {
                break root.hold()?;
            }
            let shift = root.map_or(Self::LEAF_SHIFT, |root| root.get(Level::SHIFT) + BRANCH_BITS);
            let below = root.map(Gc::hold).transpose()?;
            let above = new_branch(m, shift)?;
            above.get(m).set_at(0, below.map(|below| below.get(m).into_any()));
            this.get(m).set(Self::REST, Some(above.get(m)));
        };
        loop {
            let (shift, digit) = (branch.get(m).get(Level::SHIFT), digit(branch.get(m), index));
            if branch.get(m).at(digit).is_none() {
                let child = match shift == Self::LEAF_SHIFT {
                    true => m.alloc(Leaf::<E>::new(Self::LEAF_LEN, OrVacant::VACANT))?.into_any(),
                    false => new_branch(m, shift - BRANCH_BITS)?.into_any(),
                };
                branch.get(m).set_at(digit, Some(child.get(m)));
            }
            match branch.get(m).at(digit).and_then(Gc::downcast) {
                Some(below) => branch.set(below),
                None => return Ok(()),
            }
        }
    }

    pub fn truncate(this: Gc<'_, Self>, len: usize) {
        let before = Self::len(this);
        if len >= before {
            return;
        }
        Self::set_len(this, len);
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
