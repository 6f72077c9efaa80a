//! Tracing the young generation without moving it, to learn what evacuating it would take.
//!
//! An evacuation cannot be given up half-way, so without this eden would have to be small enough
//! for all of it to survive. The trace marks in the bitmap, which young regions have no other use
//! for.

use super::{Budget, queue::Queue};
use crate::{
    base::{sync::Relaxed, work},
    heap::{
        Memory,
        addr::{Span, Word},
        regions::{Flags, RegionList},
        shape::Form,
    },
};

struct Forecast<'a> {
    memory: &'a Memory,
    queue: &'a mut Queue,
    budget: Budget,
    /// The bytes that the free regions still have room for. Below zero, some objects would not fit.
    room: isize,
    /// A marked object has not been scanned, since the queue was full.
    has_overflowed: bool,
}

/// Whether this trace and the evacuation of `young` fit in `budget` together, and the survivors in
/// the free regions. It stops as soon as they do not.
#[inline(never)]
pub fn fits(memory: &Memory, queue: &mut Queue, young: RegionList, budget: Budget) -> bool {
    let Memory { regions, cards, marks, pool, .. } = memory;
    // Count on three quarters of each free region, since the ends of PLABs are wasted.
    let room = pool.free_count() as isize * (regions.region_bytes() / 4 * 3) as isize;
    let mut forecast = Forecast { memory, queue, budget, room, has_overflowed: false };

    // Relaxed: mutators are stopped.
    memory.roots.for_changed(&mut |root| {
        let before = forecast.room;
        forecast.visit(Word(root.load(Relaxed)));
        forecast.budget.charge(if forecast.room < before { work::ROOT } else { 0 });
    });
    // Cards can be read only by taking them, so they all move to the other set.
    for card in cards.young().drain() {
        cards.to_scan().insert_alone(card);
        if forecast.is_hopeful() {
            forecast.budget.charge(2 * work::CARD);
            memory.scan_card_cold(card, &mut |slots| forecast.trace(slots));
        }
    }
    cards.swap();
    // Every object of a pinned region is a root.
    young.iter(regions).filter(|&id| regions[id].is_pinned()).for_each(|id| {
        forecast.trace_objects(regions.used(id), true);
    });
    forecast.trace(Span::default());
    while core::mem::take(&mut forecast.has_overflowed) {
        young.iter(regions).for_each(|id| forecast.trace_objects(regions.used(id), false));
    }

    young.iter(regions).for_each(|id| marks.bitmap.clear_regions(regions.span(id)));
    forecast.queue.clear();
    forecast.is_hopeful()
}

impl Forecast<'_> {
    fn is_hopeful(&self) -> bool {
        !self.budget.is_spent() && self.room >= 0
    }

    /// Traces from `slots`, and from all that is queued.
    #[inline(never)]
    fn trace(&mut self, slots: Span) {
        let mut next = Some(slots);
        while let Some(slots) = next.filter(|_| self.is_hopeful()) {
            slots.slots().for_each(|slot| self.visit(Word(self.memory.words.read(slot))));
            next = self.queue.pop();
        }
    }

    /// Traces from the objects of `span`: all, or those that are marked.
    #[inline(never)]
    fn trace_objects(&mut self, mut span: Span, is_all: bool) {
        let Memory { words, marks, .. } = self.memory;
        while self.is_hopeful() {
            if !is_all {
                span.start = marks.bitmap.next_marked(span);
            }
            if span.is_empty() {
                return;
            }
            let object = words.object(span.start);
            self.budget.charge(2 * work::trace(object.slots.words()));
            self.trace(object.slots);
            span.start = object.end();
        }
    }

    /// Marks and charges for a young object. Weak slots are treated as strong, which can only make
    /// the forecast too high.
    #[inline(never)]
    fn visit(&mut self, value: Word) {
        let Memory { words, regions, marks, .. } = self.memory;
        let Some(at) =
            words.referent_or_null(value).filter(|&at| regions.flags_at(at).contains(Flags::YOUNG))
        else {
            return;
        };
        let object = words.decode(at, words.header(at));
        if marks.bitmap.mark(object.span(), || true) {
            let fate = if object.form == Form::Reference { 2 * work::REFERENCE } else { 0 };
            self.budget
                .charge(2 * work::trace(object.slots.words()) + object.bytes as usize + fate);
            self.room -= object.bytes as isize;
            self.has_overflowed |= !object.slots.is_empty() && !self.queue.push(object.slots);
        }
    }
}
