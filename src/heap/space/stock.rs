//! The small holes that one mutator has to itself, so that opening one takes no lock.

use super::holes::{MIN_HOLE, class_of};
use crate::{
    base::sync::ThreadCell,
    heap::{
        addr::{Addr, Span},
        words::Words,
    },
};

/// The size classes that a stock has chains for. The last also takes longer holes.
pub const STOCKED: usize = 5;
/// The holes of those classes are shorter than this.
pub const STOCKED_BYTES: u32 = MIN_HOLE << STOCKED;

/// A chain of holes for each class. A chain may also hold holes of a higher class.
#[derive(Default)]
pub struct HoleStock(pub(super) [ThreadCell<Addr>; STOCKED]);

impl HoleStock {
    /// The first chain that may have a hole for `bytes`. For most objects it is a constant.
    #[inline(always)]
    pub fn chain_for(bytes: u32) -> usize {
        class_of(bytes.min(STOCKED_BYTES) / MIN_HOLE)
    }

    /// The fast path of [`take`](Self::take), which tries only one hole, from chain `first` up.
    #[inline(always)]
    pub fn take_first(&self, words: Words, first: usize, bytes: u32) -> Option<Span> {
        let mut chain = self.0.get(first)?;
        if chain.get() == Addr::NULL {
            chain = self.0.get(first + 1..)?.iter().find(|chain| chain.get() != Addr::NULL)?;
        }
        let hole = words.hole(chain.get());
        (hole.start + bytes <= hole.end).then(|| {
            chain.set(words.next_hole(hole.start));
            words.prefetch(chain.get());
            hole
        })
    }

    /// One of the smallest holes that fit an object of `bytes`.
    #[inline]
    pub fn take(&self, words: Words, bytes: u32) -> Option<Span> {
        if bytes >= STOCKED_BYTES {
            return None;
        }
        let mut class = class_of(bytes / MIN_HOLE);
        loop {
            let chain = self.0.get(class)?;
            let Some(hole) = chain.get().non_null().map(|start| words.hole(start)) else {
                class += 1;
                continue;
            };
            chain.set(words.next_hole(hole.start));
            if hole.bytes() >= bytes {
                return Some(hole);
            }
            // One class down, this hole fits every object, and so hides no other.
            self.push(words, class.wrapping_sub(1), hole.start);
        }
    }

    /// Makes `rest`, which is not empty, a gap, and keeps it if it is likely to fit an object.
    #[inline(always)]
    pub fn keep(&self, words: Words, rest: Span) {
        words.write_gap(rest);
        if rest.bytes() > MIN_HOLE {
            self.push(words, class_of(rest.bytes().min(STOCKED_BYTES - 1) / MIN_HOLE), rest.start);
        }
    }

    #[inline(always)]
    fn push(&self, words: Words, class: usize, hole: Addr) {
        if let Some(chain) = self.0.get(class) {
            words.link_hole(hole, chain.replace(hole));
        }
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Span)) {
        for chain in &self.0 {
            let mut next = chain.get();
            while let Some(start) = next.non_null() {
                next = words.next_hole(start);
                visit(words.hole(start));
            }
        }
    }

    /// Drops these holes. The next sweep finds them again.
    pub fn forget(&self) {
        self.0.iter().for_each(|chain| chain.set(Addr::NULL));
    }
}
