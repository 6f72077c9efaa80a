//! The copy loop of one worker.

use super::{
    WORKERS,
    evacuate::{Evacuation, Job, LEAF_PLAB, Tally, WorkerState},
    queue::Queue,
    stopwatch::WorkerWatch,
};
use crate::{
    base::{
        event::Role,
        hint::{Delay, PREFETCHES},
        sync::{Acquire, Relaxed, Release, SeqCst, fence},
        work,
    },
    heap::{
        Memory,
        addr::{Addr, Span, WORD, Word},
        barrier::Noted,
        object::{Header, Object},
        regions::{Flags, Regions},
        shape::Form,
        words::Words,
    },
};
use core::{hint::cold_path, mem::take};

/// What the remembered sets know of a run of slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slots {
    /// Nothing: they have just been copied, or have just turned old.
    New,
    /// They were found through a card, so their old targets are recorded already.
    Recorded,
}

/// Slots that a scan queues before it copies: enough for their prefetches to overlap.
const BATCH: usize = if PREFETCHES { 32 } else { 8 };
/// How far ahead of the copies their buffer is prefetched.
const TO_SPACE_AHEAD: u32 = 512;

pub struct Copier<'a> {
    pub memory: &'a Memory,
    pub shared: &'a Evacuation,
    pub worker: &'a mut WorkerState,
    pub job: Job,
    index: usize,
    words: Words,
    regions: Regions,
    pub watch: WorkerWatch,
    pub is_on_cards: bool,
}

impl<'a> Copier<'a> {
    pub fn new(
        memory: &'a Memory,
        shared: &'a Evacuation,
        worker: &'a mut WorkerState,
        index: usize,
    ) -> Self {
        let Memory { words, regions, .. } = *memory;
        let job = shared.job.get();
        let watch = WorkerWatch::start(memory.port, shared.times.get(index));
        Self { memory, shared, worker, job, index, words, regions, watch, is_on_cards: false }
    }

    #[inline(always)]
    pub fn is_racing(&self) -> bool {
        WORKERS && self.job.is_racing
    }

    /// Evacuates a root's object, and gives the root's new value. The value passes through a
    /// scratch slot, so that one copy loop serves both roots and slots.
    pub fn visit_root(&mut self, root: Word) -> Word {
        let Some(target) = self.words.referent_or_null(root) else { return root };
        if !self.regions.flags_at(target).intersects(Flags::COLLECT | Flags::RECLAIM_CANDIDATE) {
            return root;
        }
        if let Some(copy) = self.words.header(target).forwardee().filter(|_| !self.is_racing()) {
            return self.words.reference(copy);
        }
        self.worker.tally.work += work::OBJECT;
        let slot = self.regions.scratch_slot();
        self.words.write(slot, root.0);
        self.found(slot, target, Slots::New);
        // The slot is alone on the queue, and is taken off before anything is shared.
        self.drain_queue();
        Word(self.words.read(slot))
    }

    /// Queues those of `slots` that point into the collection set. The caller passes its copies of
    /// `words` and `regions`, which it has in registers.
    #[inline(always)]
    pub fn scan(&mut self, words: Words, regions: Regions, slots: Span, known: Slots) {
        let also = if known == Slots::New { Flags::TRACKED } else { Flags::RECLAIM_CANDIDATE };
        for slot in slots.slots() {
            let Some(target) = words.referent_or_null(Word(words.read(slot))) else { continue };
            let flags = regions.flags_at(target);
            if flags.intersects(Flags::COLLECT | Flags::YOUNG | also) {
                words.prefetch(target);
                self.found(slot, target, known);
            }
        }
    }

    /// [`scan`](Self::scan) out of line, for callers that are not hot enough to inline it.
    #[inline(never)]
    pub fn scan_new(&mut self, slots: Span) {
        self.scan(self.words, self.regions, slots, Slots::New);
    }

    #[inline]
    fn found(&mut self, slot: Addr, target: Addr, known: Slots) {
        if !self.regions.flags_at(target).contains(Flags::COLLECT) {
            return self.note(slot, target, known);
        }
        if self.worker.queue.len() >= BATCH || (PREFETCHES && self.worker.queue.is_half_full()) {
            self.drain_queue();
        }
        while !self.worker.queue.push(Span::new(slot, WORD)) {
            self.drain_queue();
        }
    }

    /// Records a slot whose target stays put in this pause, but may be collected in a later one. A
    /// target that is a reclaim candidate stops being one.
    #[inline(never)]
    fn note(&mut self, slot: Addr, target: Addr, known: Slots) {
        let flags = self.regions.flags_at(target);
        if flags.contains(Flags::RECLAIM_CANDIDATE) {
            self.regions.remove_flags(self.regions.containing(target), Flags::RECLAIM_CANDIDATE);
        }
        if (known == Slots::New || flags.contains(Flags::YOUNG))
            && !self.regions.flags_at(slot).contains(Flags::YOUNG)
        {
            let is_new_card = self.memory.remember(slot, target) == Noted::YoungCard;
            if flags.contains(Flags::YOUNG) {
                let Tally { work, carried, .. } = &mut self.worker.tally;
                *work += work::YOUNG_SLOT / 2;
                *carried += if is_new_card { work::CARD } else { work::YOUNG_SLOT };
            }
        }
    }

    /// Empties the queue. The time since the last lap counts as card scanning if that is under way,
    /// and otherwise as copying.
    #[inline(never)]
    pub fn drain_queue(&mut self) {
        self.watch
            .lap(|times| if self.is_on_cards { &mut times.cards } else { &mut times.copying });
        if self.is_racing() {
            self.run::<true>()
        } else {
            self.run::<false>()
        }

        self.watch.lap(|times| &mut times.copying);
    }

    /// The hot loop.
    #[inline(never)]
    fn run<const IS_RACING: bool>(&mut self) {
        let (words, regions) = (self.words, self.regions);
        // Atomics keep the compiler from holding anything but locals in registers.
        let mut queue = take(&mut self.worker.queue);
        let mut delayed = Delay::default();
        loop {
            let (slots, is_due) = match queue.pop() {
                Some(slots) => (slots, false),
                None => match delayed.pop() {
                    Some(slot) => (Span::new(slot, WORD), true),
                    None => break,
                },
            };
            if IS_RACING && self.shared.steal_queues.is_wanted() {
                queue = self.shared.steal_queues.share(self.index, queue);
            }
            for mut slot in slots.slots() {
                let Some(mut target) = words.referent(Word(words.read(slot))) else { continue };
                let mut flags = regions.flags_at(target);
                if PREFETCHES && !is_due && flags.contains(Flags::COLLECT) {
                    words.prefetch(target);
                    let Some(due) = delayed.pass(slot) else { continue };
                    (slot, target) = (due, words.dereference(Word(words.read(due))));
                    flags = regions.flags_at(target);
                }
                if flags.contains(Flags::COLLECT) {
                    (target, flags) = self.evacuate::<IS_RACING>(words, target, flags, &mut queue);
                    words.write(slot, words.reference(target).0);
                }
                if flags.contains(Flags::TRACKED)
                    || (flags.contains(Flags::YOUNG)
                        && !regions.flags_at(slot).contains(Flags::YOUNG))
                {
                    cold_path();
                    self.note(slot, target, Slots::New);
                }
            }
        }
        self.worker.queue = queue;
    }

    /// Copies the object at `at`, which is in the collection set, unless that is done already.
    /// Gives its address from now on, and flags that say whether it is young.
    #[inline(always)]
    fn evacuate<const IS_RACING: bool>(
        &mut self,
        words: Words,
        at: Addr,
        flags: Flags,
        queue: &mut Queue,
    ) -> (Addr, Flags) {
        let forwardee = loop {
            // Acquire: pairs with `claim`, so that the flags of the copy's region are seen.
            let header = Header(words.cell(at).load(if IS_RACING { Acquire } else { Relaxed }));
            if let Some(copy) = header.forwardee() {
                break copy;
            }
            let object = words.decode(at, header);
            if IS_RACING && let Some(forwardee) = self.lost_already(&object) {
                break forwardee;
            }
            if flags.contains(Flags::EVACUATION_FAILED) {
                break self.fail_evacuation(at, header);
            }

            let (bytes, aged) =
                (object.moved_bytes(), header.older_if(flags.contains(Flags::AGED)));
            let stays_young = aged.age() < self.job.tenuring;
            let kind =
                if self.job.separates_leaves & object.slots.is_empty() { LEAF_PLAB } else { 0 };
            let WorkerState { survivor, old, tally, .. } = &mut *self.worker;
            let plab = if stays_young { survivor } else { &mut old[kind] };
            let Some(to) = plab.allocate(bytes) else {
                // Start again after a refill: that is cheaper than keeping all these values across
                // the call.
                if self.refill(stays_young, kind, bytes) {
                    continue;
                }
                break self.fail_evacuation(at, header);
            };
            if let Err(forwardee) =
                claim(IS_RACING.then_some(self.memory), words, at, header, Header::forwarding(to))
            {
                plab.undo(to);
                break forwardee;
            }

            // Prefetch the PLAB: the next `claim` has to wait for these stores, so they must not
            // miss the cache.
            words.prefetch(to + TO_SPACE_AHEAD);
            words.copy(Span { start: at + WORD, end: object.end() }, to + WORD);
            let mut slots = Span::new(to + (object.slots.start - at), object.slots.bytes());
            let cost = work::OBJECT + work::slots(slots.bytes());
            tally.ages.0[aged.age() as usize] += bytes;
            tally.work += cost;
            if stays_young {
                words.write(to, aged.0);
                tally.carried += cost;
            } else {
                words.write(to, header.with_age(0).0);
            }
            if header.is_hashed() || object.form == Form::Reference {
                slots = self.finish_unusual(at, to);
            }
            if !slots.is_empty() && !queue.push(slots) {
                self.overflow(at);
            }
            if stays_young {
                return (to, Flags::YOUNG);
            }
            self.memory.offsets.record(Span::new(to, bytes));
            return (to, Flags::empty());
        };
        (forwardee, self.regions.flags_at(forwardee))
    }

    /// Completes the copy of a hashed object or a reference, and gives the slots to trace now.
    #[cold]
    #[inline(never)]
    fn finish_unusual(&mut self, at: Addr, to: Addr) -> Span {
        let header = self.words.header(to);
        if header.is_hashed() {
            self.memory.move_hash(at, to);
        }
        if header.shape().form == Form::Reference && self.job.is_young {
            self.shared.discovered.push(self.words, to);
            self.worker.tally.work += 2 * work::REFERENCE;
        }
        self.slots_to_trace(to)
    }

    #[inline(never)]
    fn slots_to_trace(&self, copy: Addr) -> Span {
        let copy = self.words.object(copy);
        // A weak table has no strong slots, but only marking clears its entries.
        let is_reference = self.job.is_young && copy.form == Form::Reference;
        if is_reference { copy.strong_slots() } else { copy.slots }
    }

    /// The object's final address, if another worker has claimed it since its header was read. The
    /// winner may by now have reused the length word, so this check must come after reading that
    /// word.
    #[inline(always)]
    fn lost_already(&self, object: &Object) -> Option<Addr> {
        // Acquire, twice: the fence pairs with the store in `overflow`, the load with `claim`.
        fence(Acquire);
        let header = Header(self.words.cell(object.at).load(Acquire));
        header.forwardee().or(header.has_failed_evacuation().then_some(object.at))
    }

    /// Gets a new PLAB for an object of `bytes`, or switches to promotion if survivor space is
    /// full. `false` if there is no room.
    #[cold]
    #[inline(never)]
    fn refill(&mut self, stays_young: bool, kind: usize, bytes: u32) -> bool {
        let region_bytes = self.regions.region_bytes();
        if !stays_young {
            return self.worker.old[kind].refill(self.memory, Role::Old, region_bytes).is_some();
        }
        let mut space = self.shared.survivors.lock();
        let share = space.bytes_left.min(region_bytes as usize) as u32 & !(WORD - 1);
        if share >= bytes
            && let Some(id) = self.worker.survivor.refill(self.memory, Role::Survivor, share)
        {
            space.bytes_left -= share as usize;
            space.regions.push(&self.regions, id);
        } else {
            // Survivor space is full, so promote the rest without asking again.
            self.job.tenuring = 0;
        }
        true
    }

    /// Records an evacuation failure: the object stays where it is. Its whole region is scanned
    /// once the workers are done.
    #[cold]
    fn fail_evacuation(&mut self, at: Addr, header: Header) -> Addr {
        if let Err(forwardee) = claim(
            self.is_racing().then_some(self.memory),
            self.words,
            at,
            header,
            header.with_failed_evacuation(),
        ) {
            return forwardee;
        }
        let id = self.regions.containing(at);
        if !self.regions.flags(id).contains(Flags::EVACUATION_FAILED) {
            self.regions.add_flags(id, Flags::EVACUATION_FAILED | Flags::UNSCANNED);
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
        let copy = self.words.header(vacated).forwardee().unwrap_or(vacated);
        self.scan_new(self.slots_to_trace(copy));
    }

    /// Finishes everything that this worker holds.
    #[inline(never)]
    pub fn drain(&mut self) {
        loop {
            if self.worker.queue.len() > 0 {
                self.drain_queue();
            }
            let Some(vacated) = self.worker.overflow.non_null() else { return };
            self.take_overflow(vacated);
        }
    }
}

/// Replaces the object's header. If another worker was first, it fails with the address that the
/// winner chose. `racing` is `None` when there is no other worker, and then a plain store does.
#[inline(always)]
fn claim(
    racing: Option<&Memory>,
    words: Words,
    at: Addr,
    old: Header,
    new: Header,
) -> Result<(), Addr> {
    let Some(memory) = racing else {
        words.write(at, new.0);
        return Ok(());
    };
    memory.exchange_header(at, old, new).map_err(|rival| rival.forwardee().unwrap_or(at))
}
