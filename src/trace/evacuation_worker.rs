//! One worker's part in an evacuation: the roots and cards that it scans, and then the copying.

use super::{
    WORKERS,
    copy::{Copier, Slots},
    evacuate::Evacuation,
};
use crate::{
    base::{hint::Delay, sync::Relaxed, time::elapsed, work},
    heap::{
        Memory,
        addr::{Addr, Card, RegionId, Word},
        offsets::Offsets,
    },
};

impl Evacuation {
    /// Does worker `index`'s part, and returns when the whole job is done. Worker 0 leads, and has
    /// called [`Terminator::begin`]; the others may come late or never.
    #[inline(never)]
    pub fn work(&self, memory: &Memory, index: usize) {
        let Some(worker) = self.workers.get(index) else { return };
        if WORKERS && index != 0 && !self.terminator.join() {
            return;
        }
        let worker = &mut *worker.take();
        let mut copier = Copier::new(memory, self, worker, index);
        copier.watch.note(|watch, times| _ = times.span.get_or_insert((watch.reading(), 0)));
        let is_shared = copier.is_racing();
        let now_if_shared = || is_shared.then(|| memory.port.now());
        let mut busy_since = now_if_shared();

        if index == 0 {
            copier.scan_roots();
        }
        copier.watch.lap(|times| &mut times.roots);
        while let Some(id) = self.next_whole_region(memory) {
            copier.scan_region(id);
        }
        copier.watch.lap(|times| &mut times.copying);
        copier.scan_cards();
        copier.watch.lap(|times| &mut times.cards);
        loop {
            copier.drain();
            if self.steal_queues.steal(&mut copier.worker.queue) {
                continue;
            }
            let busy = &mut copier.worker.busy;
            if let Some(since) = busy_since {
                *busy = busy.saturating_add(elapsed(since, memory.port.now()));
            }
            copier.watch.lap(|times| &mut times.copying);
            let has_more =
                WORKERS && self.terminator.offer_termination(&self.steal_queues, memory.port);
            copier.watch.lap(|times| &mut times.termination);
            copier.watch.note(|watch, times| {
                times.attempts += 1;
                times.span = times.span.map(|(start, _)| (start, watch.reading()));
            });
            if !has_more {
                return;
            }
            busy_since = now_if_shared();
        }
    }

    fn next_whole_region(&self, memory: &Memory) -> Option<RegionId> {
        self.whole_regions.lock().pop(&memory.regions)
    }
}

impl Copier<'_> {
    fn scan_roots(&mut self) {
        let roots = &self.memory.roots;
        roots.for_changed(&mut |root| {
            self.worker.tally.work += 2 * work::SLOT;
            // Relaxed: mutators are stopped.
            let before = Word(root.load(Relaxed));
            let after = self.visit_root(before);
            if after != before {
                root.store(after.0, Relaxed);
            }
        });
    }

    /// Scans every object of a region that is turning old in place, or of a survivor region in an
    /// old increment. For the latter, the caller counts the work.
    #[inline(never)]
    fn scan_region(&mut self, id: RegionId) {
        let memory = self.memory;
        if self.job.is_young {
            memory.marks.mark_new(memory.regions.used(id));
        }
        for object in memory.objects(memory.regions.used(id)) {
            if self.job.is_young {
                memory.offsets.record(object.span());
                self.worker.tally.work += work::trace(object.slots.words());
            }
            self.scan_new(object.slots);
        }
    }

    #[inline(never)]
    fn scan_cards(&mut self) {
        self.is_on_cards = true;
        let memory = self.memory;
        let Memory { words, regions, .. } = *memory;
        let (mut cards, mut delayed) = (memory.cards.to_scan().drain(), Delay::default());
        loop {
            let due = match cards.next() {
                Some(card) => {
                    prefetch(memory, card);
                    delayed.pass(card)
                }
                None => match delayed.pop() {
                    None => break,
                    last => last,
                },
            };
            if let Some(card) = due {
                memory.scan_card(card, |slots| self.scan(words, regions, slots, Slots::Recorded));
                self.worker.tally.work += work::CARD;
            }
        }
        self.is_on_cards = false;
    }
}

#[inline(always)]
fn prefetch(memory: &Memory, card: Card) {
    let start = card.span().start;
    memory.offsets.prefetch(start);
    memory.words.prefetch(Offsets::entry_point(start));
    memory.words.prefetch(Addr(start.0.wrapping_sub(1)));
    memory.words.prefetch(start);
    memory.words.prefetch(start + Card::BYTES / 2);
}
