//! Roots that lie in a runtime's own memory, and that a pause asks for.
//!
//! They have no barrier, so they are never settled: each pause that needs roots visits them all.

use super::Roots;
use crate::{
    base::{
        feature,
        sync::{PlainU32, Relaxed},
    },
    heap::addr::Word,
};

/// Tells a pause where a runtime keeps its roots.
///
/// # Safety
///
/// [`visit`](Self::visit) runs while every mutator is stopped, on any thread, and several times in a
/// pause. Each time it must show the same runs in the same order, and no word twice. Each word must
/// hold what a slot may hold, and be valid for reads and writes until the pause ends. It must use
/// neither the heap nor those words, which a compaction borrows for its links.
pub unsafe trait RootSource: Sync {
    /// Calls `show` with each run of adjacent roots. There may be about 16 million roots in all.
    fn visit(&self, show: &mut dyn FnMut(*mut [u32]));
}

impl Roots {
    /// Only for a running mutator, so that no pause is under way.
    #[cfg(feature = "raw")]
    pub fn set_source(&self, source: Option<&'static dyn RootSource>) {
        feature::ROOT_SOURCE.set();
        let _supply = self.supply.lock();
        self.source.set(source);
    }

    /// Only in a pause, like all that follow.
    #[inline]
    fn for_offered_runs(&self, visit: &mut dyn FnMut(&'static [PlainU32])) {
        if feature::ROOT_SOURCE.is_set()
            && let Some(source) = self.source.get()
        {
            // SAFETY: the trait's contract lends the words to this pause, and no caller keeps them
            // for longer. An atomic word has the layout of a plain one.
            source.visit(&mut |run| visit(unsafe { &*(run as *const [PlainU32]) }));
        }
    }

    /// Visits the offered roots that hold an object, each with its place among all that are offered.
    #[inline]
    pub(super) fn for_offered(&self, visit: &mut dyn FnMut(usize, &PlainU32)) {
        self.for_offered_into(Word(1), u32::MAX, visit);
    }

    /// The same for those whose object lies in the `bytes` from `first` on.
    #[inline]
    pub(super) fn for_offered_into(
        &self,
        first: Word,
        bytes: u32,
        visit: &mut dyn FnMut(usize, &PlainU32),
    ) {
        let mut before = 0;
        self.for_offered_runs(&mut move |run| {
            // A build for size would make a call of each step of an iterator.
            let mut index = 0;
            while index < run.len() {
                // Relaxed: mutators are stopped.
                let word = Word(run[index].load(Relaxed));
                if word.0.wrapping_sub(first.0) < bytes && word.is_untagged() {
                    visit(before + index, &run[index]);
                }
                index += 1;
            }
            before += run.len();
        });
    }

    /// The offered root at that place.
    pub(super) fn offered(&self, mut index: usize) -> Option<&PlainU32> {
        let mut found = None;
        self.for_offered_runs(&mut |run| {
            found = found.or(run.get(index));
            index = index.wrapping_sub(run.len());
        });
        found
    }

    /// How many roots are offered.
    pub fn offered_len(&self) -> usize {
        let mut len = 0;
        self.for_offered_runs(&mut |run| len += run.len());
        len
    }
}
