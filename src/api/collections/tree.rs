//! The branches above a [trie's](super::trie) leaves.
//!
//! Leaves are numbered from zero, and each base-32 digit of a number chooses a child. A tree is no
//! higher than its count of leaves needs, so that count gives its height, and a tree of one leaf is
//! that leaf. Nothing here depends on what the leaves hold, so all collections share this code.

use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array,
            gc::{Any, Gc},
            handle::Ref,
        },
    },
    heap::addr::Word,
};

const DIGIT_BITS: u32 = 5;
pub const FANOUT: usize = 1 << DIGIT_BITS;

/// A branch or a leaf.
pub type Part<'m> = Gc<'m, Any>;
type Branch = Array<Option<Ref<Any>>>;

/// Where the digit lies that chooses among the children of the root.
fn top_shift(leaves: usize) -> u32 {
    let mut shift = 0;
    while (leaves - 1) >> shift >= FANOUT {
        shift += DIGIT_BITS;
    }
    shift
}

/// The branch that is the parent of a leaf.
///
/// # Safety
///
/// `root` is that of a tree of `leaves`, which are more than `FANOUT`, and it still has that leaf.
#[inline(always)]
pub unsafe fn parent(root: Part<'_>, leaves: usize, leaf: usize) -> Part<'_> {
    let mut part = root;
    if leaves > FANOUT * FANOUT {
        // SAFETY: the caller's promise.
        part = unsafe { Gc::from_word(root.locals, grandparent(root, leaves, leaf)) };
    }
    // SAFETY: the caller's promise covers the whole path.
    unsafe { child(part, leaf >> DIGIT_BITS) }
}

/// It gives a word, so that the caller knows the mutator to be the one that it has.
///
/// # Safety
///
/// As for [`parent`].
#[inline(never)]
unsafe fn grandparent(root: Part<'_>, leaves: usize, leaf: usize) -> Word {
    let (mut part, mut shift) = (root, top_shift(leaves));
    while shift > DIGIT_BITS {
        // SAFETY: the caller's promise covers the whole path.
        part = unsafe { child(part, leaf >> shift) };
        shift -= DIGIT_BITS;
    }
    part.word()
}

/// The child that the lowest of `digits` chooses.
///
/// # Safety
///
/// `branch` is one, and has that child.
#[inline(always)]
pub unsafe fn child(branch: Part<'_>, digits: usize) -> Part<'_> {
    // SAFETY: the caller's promise, and every branch has `FANOUT` elements.
    unsafe { branch.cast::<Branch>().place_of(digits % FANOUT).read::<Ref<Any>>() }
}

/// The branches from the root to a leaf, each with the digit that leads on. It ends early at a
/// child that is missing.
fn path(
    root: Part<'_>,
    leaves: usize,
    leaf: usize,
) -> impl Iterator<Item = (Gc<'_, Branch>, usize)> {
    let (mut next, mut shift) = (Some(root), top_shift(leaves));
    core::iter::from_fn(move || {
        let (branch, digit) = (next?.downcast::<Branch>()?, (leaf >> shift) % FANOUT);
        (next, shift) = (branch.at(digit), shift.saturating_sub(DIGIT_BITS));
        Some((branch, digit))
    })
}

/// Whether a tree needs a new root for one more leaf.
fn is_full(leaves: usize) -> bool {
    leaves.is_power_of_two() && leaves.trailing_zeros().is_multiple_of(DIGIT_BITS)
}

/// Puts above `leaf` the branches that a tree of `leaves` lacks for it. All the allocating is done
/// here, so that [`graft`] can be one step.
pub fn sprout(m: &mut Mutator, leaf: Ref<Any>, leaves: usize) -> Result<Ref<Any>, Error> {
    let below_root = (0..leaves.trailing_zeros() / DIGIT_BITS).map(|_| 0);
    below_root.chain(is_full(leaves).then_some(1)).try_fold(leaf, |below, digit| {
        let branch = m.alloc(Branch::new(FANOUT, None))?;
        branch.get(m).set_at(digit, Some(below.get(m)));
        Ok(branch.into_any())
    })
}

/// Adds what [`sprout`] has made for this count of leaves, and gives the root.
pub fn graft<'m>(root: Part<'m>, leaves: usize, sprouted: Part<'m>) -> Part<'m> {
    let (root, leaf, added) =
        if is_full(leaves) { (sprouted, 0, root) } else { (root, leaves, sprouted) };
    if let Some((branch, digit)) = path(root, leaves + 1, leaf).last() {
        branch.set_at(digit, Some(added));
    }
    root
}

/// Drops all but the first `kept` leaves, of which the last is still there, and gives the root.
pub fn keep_first(root: Part<'_>, leaves: usize, kept: usize) -> Part<'_> {
    // Only the root's children are sure to end at the last leaf's digit.
    let mut children = ((leaves - 1) >> top_shift(leaves)) + 1;
    for (branch, digit) in path(root, leaves, kept - 1) {
        branch.fill(digit + 1..children, None);
        children = FANOUT;
    }
    lowered(root, leaves, kept)
}

/// Drops the leaves before `first`, which is still there. The root's other children move down, so
/// that a queue's numbers stay small. It gives the root, and how far the numbers have fallen.
pub fn keep_from(root: Part<'_>, leaves: usize, first: usize) -> (Part<'_>, usize) {
    let (shift, mut path) = (top_shift(leaves), path(root, leaves, first));
    let Some((top, passed)) = path.next() else { return (root, 0) };
    path.for_each(|(branch, digit)| branch.fill(0..digit, None));
    if passed > 0 {
        let children = ((leaves - 1) >> shift) + 1;
        top.copy_from(0, top, passed..children);
        top.fill(children - passed..children, None);
    }
    (lowered(root, leaves, leaves - (passed << shift)), passed << shift)
}

/// The root of a tree that had `leaves`, and has only the first `kept` now.
fn lowered(root: Part<'_>, leaves: usize, kept: usize) -> Part<'_> {
    let unbranched = path(root, leaves, kept - 1).take_while(|&(_, digit)| digit == 0);
    unbranched.last().and_then(|(branch, _)| branch.at(0)).unwrap_or(root)
}
