//! The copy loop of one worker.

use super::{
    WORKERS,
    evacuate::{Evacuation, Job, Worker},
};
use crate::{
    base::{
        event::Role,
        hint::{Delay, PREFETCHES},
        sync::{AcqRel, Acquire, Relaxed, Release, SeqCst},
        work::{self, Work},
    },
    memory::{
        Memory,
        addr::{Addr, Span, WORD, Word},
        object::{Header, Object},
        regions::{Flags, Regions},
        shape::Form,
        words::Words,
    },
};

/// What the remembered sets know of a run of slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slots {
    /// Nothing: they have just been copied, or have just turned old.
    New,
    /// They were found through a card, so their old targets are recorded already.
    Recorded,
}

pub struct Copier<'a> {
    pub memory: &'a Memory,
    pub shared: &'a Evacuation,
    pub worker: &'a mut Worker,
    pub job: Job,
    index: usize,
    words: Words,
    regions: Regions,
    /// Slots whose targets are being prefetched.
    delayed: Delay<Addr>,
}

impl<'a> Copier<'a> {
    pub fn new(
        memory: &'a Memory,
        shared: &'a Evacuation,
        worker: &'a mut Worker,
        index: usize,
    ) -> Self {
        let Memory { words, regions, .. } = *memory;
        let (job, delayed) = (shared.job.get(), Delay::default());
        Self { memory, shared, worker, job, index, words, regions, delayed }
    }

    #[inline(always)]
    fn is_racing(&self) -> bool {
        WORKERS && self.job.is_racing
    }

    /// The root's new value.
    pub fn visit_root(&mut self, root: Word) -> Word {
        let Some(target) = root.address() else { return root };
        let flags = self.regions.flags_at(target);
        if flags.contains(Flags::DOUBTED) {
            self.regions.remove_flags(self.regions.containing(target), Flags::DOUBTED);
        }
        if flags.contains(Flags::COLLECT) { self.evacuate(target, flags).into() } else { root }
    }

    #[inline(always)]
    pub fn scan(&mut self, slots: Span, known: Slots) {
        let (words, regions) = (self.words, self.regions);
        for slot in slots.slots() {
            let Some(target) = Word(words.read(slot)).address() else { continue };
            let flags = regions.flags_at(target);
            if flags.contains(Flags::COLLECT) {
                words.prefetch(target);
                if let Some(due) = self.delayed.pass(slot) {
                    self.update(due);
                }
            } else if flags.intersects(Flags::YOUNG | Flags::TRACKED) {
                self.note(slot, target, known);
            }
        }
    }

    /// [`scan`](Self::scan), for the callers that are not worth a copy of it.
    #[inline(never)]
    pub fn scan_new(&mut self, slots: Span) {
        self.scan(slots, Slots::New);
    }

    /// A slot points to something that stays put, but that a later pause may collect.
    #[inline(never)]
    fn note(&self, slot: Addr, target: Addr, known: Slots) {
        let flags = self.regions.flags_at(target);
        if flags.contains(Flags::DOUBTED) {
            self.regions.remove_flags(self.regions.containing(target), Flags::DOUBTED);
        }
        if (known == Slots::New || flags.contains(Flags::YOUNG))
            && !self.regions.flags_at(slot).contains(Flags::YOUNG)
        {
            self.memory.remember(slot, target);
        }
    }

    /// Makes a slot point to its target's new place.
    #[inline(never)]
    fn update(&mut self, slot: Addr) {
        let target = Addr(self.words.read(slot));
        let flags = self.regions.flags_at(target);
        // A slot can be reached twice, and so be done already.
        if (PREFETCHES || self.is_racing()) && !flags.contains(Flags::COLLECT) {
            return;
        }
        let moved = self.evacuate_inline(target, flags);
        self.words.write(slot, moved.0);
        if self.regions.flags_at(moved).contains(Flags::YOUNG)
            && !self.regions.flags_at(slot).contains(Flags::YOUNG)
            && self.memory.cards.young().insert(slot.card())
        {
            self.worker.tally.carried += work::CARD;
        }
    }

    #[inline(never)]
    fn evacuate(&mut self, at: Addr, flags: Flags) -> Addr {
        self.evacuate_inline(at, flags)
    }

    /// Where the object at `at`, in the collection set, is from now on.
    #[inline(always)]
    fn evacuate_inline(&mut self, at: Addr, flags: Flags) -> Addr {
        // Acquire: pairs with `claim`, so that the flags of the copy's region are seen.
        let header = Header(self.words.cell(at).load(Acquire));
        if let Some(copy) = header.forwardee() {
            return copy;
        }
        let object = self.words.decode(at, header);
        if self.is_racing()
            && let Some(settled) = self.lost_already(&object)
        {
            return settled;
        }
        if flags.contains(Flags::KEPT) {
            return self.keep(at, header);
        }

        let bytes = object.moved_bytes();
        let age = if flags.contains(Flags::AGED) { header.age() + 1 } else { 0 };
        let survivor = if age < self.job.tenuring { self.survivor_space(bytes) } else { None };
        let Some(to) = survivor.or_else(|| self.old_space(bytes)) else {
            return self.keep(at, header);
        };
        if let Err(settled) = self.claim(at, header, Header::forwarding(to)) {
            let plab =
                if survivor.is_some() { &mut self.worker.survivor } else { &mut self.worker.old };
            plab.undo(to);
            return settled;
        }

        self.words.write(to, header.with_age(if survivor.is_some() { age } else { 0 }).0);
        self.words.copy(Span { start: at + WORD, end: object.end() }, to + WORD);
        if header.is_hashed() {
            self.memory.move_hash(at, to);
        }

        let mut cost = work::trace(object.slots.words()) + bytes as Work;
        let mut slots = object.slots;
        if object.form == Form::Reference && self.job.is_young {
            self.shared.discovered.push(self.words, to);
            (slots, cost) = (object.strong_slots(), cost + work::REFERENCE);
        }
        let tally = &mut self.worker.tally;
        tally.work += cost;
        if !flags.contains(Flags::AGED) {
            tally.survived += bytes;
        }
        if survivor.is_some() {
            tally.ages.0[age as usize % 16] += bytes;
            tally.carried += cost;
        } else {
            tally.promoted += bytes;
            self.memory.offsets.record(Span::new(to, bytes));
        }
        let slots = Span::new(to + (slots.start - at), slots.bytes());
        if !slots.is_empty() && !self.worker.queue.push(slots) {
            self.overflow(at);
        }
        to
    }

    /// Where the object is, if a rival has settled that since its header was read. The winner may
    /// by now have reused the length word, so this must follow reading it.
    #[inline(always)]
    fn lost_already(&self, object: &Object) -> Option<Addr> {
        // Acquire, twice: the fence pairs with the store in `overflow`, the load with `claim`.
        crate::base::sync::fence(Acquire);
        let header = Header(self.words.cell(object.at).load(Acquire));
        header.forwardee().or(header.is_kept().then_some(object.at))
    }

    /// Replaces the header, unless a rival has: then gives the place that the rival chose.
    #[inline(always)]
    fn claim(&self, at: Addr, old: Header, new: Header) -> Result<(), Addr> {
        if !self.is_racing() {
            self.words.write(at, new.0);
            return Ok(());
        }
        // AcqRel and Acquire: pair with the rivals' loads and claims of this header.
        match self.words.cell(at).compare_exchange(old.0, new.0, AcqRel, Acquire) {
            Ok(_) => Ok(()),
            Err(rival) => Err(Header(rival).forwardee().unwrap_or(at)),
        }
    }

    #[inline(always)]
    fn survivor_space(&mut self, bytes: u32) -> Option<Addr> {
        self.worker.survivor.allocate(bytes).or_else(|| self.refill_survivor(bytes))
    }

    #[cold]
    fn refill_survivor(&mut self, bytes: u32) -> Option<Addr> {
        let mut space = self.shared.survivors.lock();
        let share = space.bytes_left.min(self.regions.region_bytes() as usize) as u32 & !(WORD - 1);
        if share >= bytes
            && let Some(id) = self.worker.survivor.refill(self.memory, Role::Survivor, share)
        {
            space.bytes_left -= share as usize;
            space.regions.push(&self.regions, id);
            return self.worker.survivor.allocate(bytes);
        }
        // Survivor space is full, so promote the rest without asking again.
        self.job.tenuring = 0;
        None
    }

    #[inline(always)]
    fn old_space(&mut self, bytes: u32) -> Option<Addr> {
        self.worker.old.allocate(bytes).or_else(|| {
            self.worker.old.refill(self.memory, Role::Old, self.regions.region_bytes())?;
            self.worker.old.allocate(bytes)
        })
    }

    /// Leaves the object where it is. Its whole region is scanned once the workers are done.
    #[cold]
    fn keep(&mut self, at: Addr, header: Header) -> Addr {
        if let Err(settled) = self.claim(at, header, header.kept()) {
            return settled;
        }
        let id = self.regions.containing(at);
        if !self.regions.flags(id).contains(Flags::KEPT) {
            self.regions.add_flags(id, Flags::KEPT | Flags::UNSCANNED);
            self.shared.has_unscanned.store(true, SeqCst);
        }
        at
    }

    /// The queue is full, so link the object through the space it has just left.
    #[cold]
    fn overflow(&mut self, vacated: Addr) {
        let next = core::mem::replace(&mut self.worker.overflow, vacated);
        // Release: pairs with the fence in `lost_already`.
        self.words.cell(vacated + WORD).store(next.0, Release);
        self.shared.overflows.add(1);
    }

    #[cold]
    fn take_overflow(&mut self, vacated: Addr) {
        // Relaxed: this worker wrote it.
        self.worker.overflow = Addr(self.words.cell(vacated + WORD).load(Relaxed));
        let copy = self.words.object(self.words.header(vacated).forwardee().unwrap_or(vacated));
        self.scan_new(if self.job.is_young { copy.strong_slots() } else { copy.slots });
    }

    /// Empties the queue. Delayed slots stay delayed, for the next card's work to overlap with.
    #[inline(never)]
    pub fn drain_queue(&mut self) {
        while let Some(slots) = self.worker.queue.pop() {
            if self.is_racing() {
                self.shared.shelves.offer(self.index, &mut self.worker.queue);
            }
            self.scan(slots, Slots::New);
        }
    }

    /// Finishes everything that this worker holds.
    #[inline(never)]
    pub fn drain(&mut self) {
        loop {
            self.drain_queue();
            if let Some(slot) = self.delayed.pop() {
                self.update(slot);
            } else if let Some(vacated) = self.worker.overflow.non_null() {
                self.take_overflow(vacated);
            } else {
                return;
            }
        }
    }
}
