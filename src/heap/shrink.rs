//! Shortening an array where it lies.

use super::{
    addr::{Addr, Span, WORD, Word},
    locals::ThreadLocals,
    marks::Stage,
    object::{Header, Object},
    shape::{ARRAY_PREFIX, FILLER, FILLER_WORD},
    words::Words,
};
use crate::base::{
    feature,
    sync::{Release, fence},
};

impl ThreadLocals {
    /// Cuts an array that has no identity hash down to `len` elements, which is no more than it has.
    /// No other mutator may be using it.
    pub fn shrink(&self, array: &Object, len: u32) {
        let (words, memory) = (self.words, self.memory);
        let cut = Span { start: array.at + array.header.shape().measure(len).1, end: array.end() };
        // Two markers that read different lengths would leave the filler half marked.
        if memory.is_shared() && memory.marks.is_in(Stage::Tracing) {
            self.shade(array.at);
        }
        self.before_overwriting(cut.within(array.slots));
        // While there are barriers, a marker or a log may still hold the slots that are cut off.
        let is_unseen = self.barriers.get().is_none() && !memory.has_young();
        if !(cut.is_empty() || (is_unseen && self.tlab.take_back(cut))) {
            // The filler keeps the marks that its words have, so it lasts as long as they do.
            words.store_each(cut.within(array.slots), Word::NULL);
            words.fill_inert(cut);
            if feature::YOUNG.is_set() {
                // Release: a card scan that starts from the new offset reads the filler through it.
                fence(Release);
                memory.offsets.record(cut);
            }
        }
        // A walk that steps by the new length finds the filler, as it would through a slot.
        words.store(array.at + WORD, Word(len));
    }
}

impl Words {
    /// Makes a filler whose own two words look like no reference, for whoever still takes them for
    /// slots. The hash bit makes the header pass for a constant, and the length is odd or zero.
    fn fill_inert(self, span: Span) {
        let (at, rest): (Addr, _) = (span.start, span.bytes().checked_sub(ARRAY_PREFIX));
        rest.inspect(|rest| self.write(at + WORD, rest.saturating_sub(1)));
        let header = Header::new(if rest.is_some() { &FILLER } else { &FILLER_WORD });
        self.write(at, header.map_or(0, |header| header.hashed().0));
    }
}
