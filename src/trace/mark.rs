//! Tri-colour marking, in steps of any size, by any number of threads.
//!
//! An object is white without a mark. It is grey while its slots are on a stack, a steal queue or
//! a barrier's log, or while it is in a grey span. After that it is black.

use super::{Budget, WORKERS, queue::Queue, references::Tracer, steal::StealQueues};
use crate::{
    base::{
        feature,
        hint::Delay,
        lock::{Held, TryLock},
        sync::{PlainU32, Relaxed},
        work,
    },
    heap::{
        Memory,
        addr::{Addr, Span, Word},
        bitmap::Bitmap,
        block::{BumpAllocator, Dimensions, footprint_apart},
        marks::Marked,
        regions::{Count, Flags, RegionList},
        waiting::Waiting,
        words::Words,
    },
};

/// A rescan tests up to this many bytes of slots directly, before it pushes them.
const SHORT_OBJECT: u32 = 16;

/// The roots that are settled between two looks at the budget.
const ROOT_BATCH: usize = 16;

pub struct Marking {
    /// A stack keeps its work between steps, and any thread may take it up.
    stacks: &'static [&'static TryLock<Queue>],
    steal_queues: StealQueues,
    /// Objects that no stack had room for.
    pub overflows: Count,
}

impl Marking {
    pub const fn footprint(size: &Dimensions, markers: usize) -> usize {
        footprint_apart::<TryLock<Queue>>(markers)
            + markers * Queue::footprint(size.mark_stack)
            + StealQueues::footprint(markers)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions, markers: usize) -> Self {
        let stack = |block: &mut BumpAllocator| TryLock::new(Queue::new(block, size.mark_stack));
        Self {
            stacks: block.apart(markers, stack),
            steal_queues: StealQueues::new(block, markers),
            overflows: Count::default(),
        }
    }

    pub fn stacks(&self) -> usize {
        if WORKERS { self.stacks.len() } else { 1 }
    }

    /// `None` if another thread has that stack.
    #[inline(never)]
    pub fn marker<'a>(
        &'a self,
        memory: &'a Memory,
        index: usize,
        budget: &'a mut Budget,
    ) -> Option<Marker<'a>> {
        let stack = self.stacks.get(index)?.try_take()?;
        Some(Marker { memory, shared: self, stack, index, budget })
    }

    /// Works through every stack that no other thread holds. `true` if all were free, and are now
    /// empty.
    #[inline(never)]
    pub fn step(&self, memory: &Memory, budget: &mut Budget) -> bool {
        let mut is_done = true;
        for index in 0..self.stacks() {
            is_done &= self.marker(memory, index, budget).is_some_and(|mut marker| marker.run());
        }
        if !is_done && !budget.is_spent() {
            self.steal_queues.ask();
        }
        is_done
    }

    /// Forgets all grey objects. Only in a pause.
    pub fn abandon(&self, memory: &Memory) {
        for stack in self.stacks {
            let queue = &mut *stack.take();
            queue.clear();
            while self.steal_queues.steal(queue) {
                queue.clear();
            }
        }
        memory.grey_log.discard();
        while memory.marks.grey.take(memory.regions).is_some() {}
        memory.references.waiting.clear();
        memory.references.marked.take();
        memory.weak_tables.forget();
    }
}

pub struct Marker<'a> {
    memory: &'a Memory,
    shared: &'a Marking,
    stack: Held<'a, Queue>,
    index: usize,
    budget: &'a mut Budget,
}

impl Marker<'_> {
    /// Traces until the stack is empty or the budget is spent.
    fn trace(&mut self) {
        match (self.memory.has_young(), self.memory.is_watched()) {
            (true, _) => self.trace_with::<true, false>(),
            (_, true) => self.trace_with::<false, true>(),
            _ => self.trace_with::<false, false>(),
        }
    }

    /// The hot loop.
    #[inline(never)]
    fn trace_with<const HAS_YOUNG: bool, const IS_WATCHED: bool>(&mut self) {
        let memory = self.memory;
        let (words, regions, bitmap) = (memory.words, memory.regions, memory.marks.bitmap);
        // Atomics keep the compiler from holding anything but locals in registers.
        let (mut queue, mut budget) = (core::mem::take(&mut *self.stack), *self.budget);
        let (mut delayed, mut marked_bytes) = (Delay::default(), 0);
        loop {
            let next = if budget.is_spent() { None } else { queue.pop() };
            let Some(slots) = next else {
                let Some(due) = delayed.pop() else { break };
                marked_bytes +=
                    self.visit::<IS_WATCHED>(words, bitmap, due, &mut queue, &mut budget);
                continue;
            };
            budget.charge(work::SLOT + work::slots(slots.bytes()));
            let mut follow = {
                #[inline(always)]
                |value| {
                    if let Some(object) = words.referent(value)
                        && !bitmap.is_marked(object)
                        && !(HAS_YOUNG && regions.flags_at(object).contains(Flags::YOUNG))
                    {
                        words.prefetch(object);
                        if let Some(due) = delayed.pass(object) {
                            marked_bytes += self.visit::<IS_WATCHED>(
                                words,
                                bitmap,
                                due,
                                &mut queue,
                                &mut budget,
                            );
                        }
                    }
                }
            };
            if IS_WATCHED {
                for slot in slots.slots() {
                    let value = words.load(slot);
                    words.referent(value).inspect(|&target| memory.log_slot(slot, target));
                    follow(value);
                }
                budget.charge(work::slots(slots.bytes()));
            } else {
                words.load_each(slots, follow);
            }
        }
        (*self.stack, *self.budget) = (queue, budget);
        memory.marks.bytes.add(marked_bytes);
    }

    /// Marks an object that was white, and queues its slots. Gives the bytes that it has marked and
    /// not counted.
    #[inline(always)]
    fn visit<const IS_WATCHED: bool>(
        &self,
        words: Words,
        bitmap: Bitmap,
        at: Addr,
        queue: &mut Queue,
        budget: &mut Budget,
    ) -> u32 {
        budget.charge(work::MARK);
        let is_recorded =
            IS_WATCHED && feature::YOUNG.is_set() && self.memory.marks.records_offsets.is_on();
        let mut count = 0;
        let slots = match if is_recorded { Marked::Nothing } else { bitmap.mark_plain(words, at) } {
            Marked::Black { bytes } => return bytes,
            Marked::Grey { bytes, slots } => {
                if !queue.push(slots) {
                    self.overflow(at);
                }
                return bytes;
            }
            Marked::Long { bytes } if !self.memory.has_young() => {
                budget.charge(2 * work::MARK + work::bitmap(bytes) / 2);
                return self.memory.mark_long(Span::new(at, bytes));
            }
            Marked::Undiscovered => self.memory.discover(at),
            Marked::Long { .. } | Marked::Nothing => {
                core::hint::cold_path();
                let wakes = feature::REFERENCES.is_set() && words.header(at).is_awaited();
                budget.charge(if wakes { 6 * work::REFERENCE } else { 4 * work::MARK });
                self.memory.mark(at, &mut count)
            }
        };
        if !slots.is_empty() && !queue.push(slots) {
            self.overflow(at);
        }
        count
    }

    #[cold]
    #[inline(never)]
    fn overflow(&self, object: Addr) {
        self.memory.turn_grey(object);
        self.shared.overflows.add(1);
    }

    #[inline]
    fn push(&mut self, object: Addr, slots: Span) {
        if !slots.is_empty() && !self.stack.push(slots) {
            self.overflow(object);
        }
    }

    #[inline]
    fn shade(&mut self, value: Word) {
        self.budget.charge(work::ROOT);
        if let Some(object) =
            self.memory.words.referent(value).filter(|&it| self.memory.is_white(it))
        {
            self.budget.charge(3 * work::MARK);
            let mut count = 0;
            self.push(object, self.memory.mark(object, &mut count));
            self.memory.marks.bytes.add(count);
        }
    }

    #[inline(never)]
    fn scan(&mut self, slots: Span) {
        if self.memory.logs_slots() {
            self.budget.charge(log_slots(self.memory, slots));
        }
        slots.slots().for_each(|slot| self.shade(self.memory.words.load(slot)));
    }

    /// Marks from the roots that are not settled, until the budget is spent and a batch is done. Only
    /// in a pause.
    pub fn scan_roots(&mut self) {
        let mut seen = 0;
        self.memory.roots.for_changed(&mut |root: &PlainU32| {
            seen += 1;
            if seen <= ROOT_BATCH || !self.budget.is_spent() {
                // Relaxed: mutators are stopped.
                self.shade(Word(root.load(Relaxed)));
            }
        });
    }

    /// Marks from `roots`, which are being settled, until the budget is spent. Gives their number.
    #[inline(never)]
    pub fn settle(&mut self, roots: &[PlainU32]) -> usize {
        let memory = self.memory;
        let (words, bitmap) = (memory.words, memory.marks.bitmap);
        let mut rest = roots;
        while memory.is_watched()
            && !self.budget.is_spent()
            && let Some((root, later)) = rest.split_first()
        {
            // Relaxed: mutators are stopped.
            let value = Word(root.load(Relaxed));
            // No pause would update this root.
            words
                .referent(value)
                .inspect(|&at| memory.leave_in_place(memory.regions.containing(at)));
            self.shade(value);
            rest = later;
            if self.stack.is_half_full() {
                self.trace();
            }
        }
        while !rest.is_empty() && !self.budget.is_spent() {
            let (mut queue, mut budget) = (core::mem::take(&mut *self.stack), *self.budget);
            let mut marked_bytes = 0;
            // Each root adds at most one entry, so this many do not overflow the stack.
            let (batch, later) =
                rest.split_at(rest.len().min(queue.spare() / 2 + 1).min(ROOT_BATCH));
            for root in batch {
                // Relaxed: mutators are stopped.
                let Some(object) = words.referent(Word(root.load(Relaxed))) else { continue };

                if !bitmap.is_marked(object) {
                    marked_bytes +=
                        self.visit::<false>(words, bitmap, object, &mut queue, &mut budget);
                }
            }
            budget.charge(work::STRIDE + batch.len() * work::SLOT);
            (*self.stack, *self.budget, rest) = (queue, budget, later);
            memory.marks.bytes.add(marked_bytes);
            if self.stack.len() > 0 {
                self.trace();
            }
        }
        self.budget.charge(work::REGION);
        roots.len() - rest.len()
    }

    /// Marks from the survivors of the initial-mark pause. `true` when all have been scanned.
    pub fn scan_root_regions(&mut self, survivors: &mut RootRegions) -> bool {
        let Memory { words, regions, .. } = *self.memory;
        while !self.budget.is_spent() {
            if !survivors.rest.is_empty() {
                let object = words.object(survivors.rest.start);
                survivors.rest.start = object.end();
                self.budget.charge(work::STRIDE);
                self.scan(object.slots);
            } else if let Some(id) = survivors.regions.pop(&regions) {
                survivors.rest = regions.used(id);
            } else {
                return true;
            }
        }
        false
    }

    /// Marks until the work or the budget runs out. `true` if it was the work.
    #[inline(never)]
    pub fn run(&mut self) -> bool {
        // Do not leave the logs to the last: they would overflow, which costs far more.
        if self.memory.grey_log.is_filling() && !self.stack.is_half_full() {
            self.take_logged();
        }
        while !self.budget.is_spent() {
            if self.stack.len() > 0 {
                self.shared.steal_queues.offer(self.index, &mut self.stack);
                self.trace();
            } else if !self.refill() {
                return true;
            }
        }
        false
    }

    /// Finds work for an empty stack. `false` if there is none.
    fn refill(&mut self) -> bool {
        let memory = self.memory;
        if self.shared.steal_queues.steal(&mut self.stack) {
            return true;
        }
        self.take_logged()
            || memory.marks.grey.take(memory.regions).is_some_and(|span| self.rescan(span))
    }

    /// Pushes a batch of the objects that barriers have logged. `false` if there are none.
    #[inline(never)]
    fn take_logged(&mut self) -> bool {
        let (memory, logged) = (self.memory, self.memory.grey_log.take_batch(self.memory));
        // Charge nothing for finding no work, or the search alone could use up every small step.
        for &object in &logged {
            self.budget.charge(work::STRIDE);
            let object = memory.words.decode(object, memory.words.header(object));
            self.push(object.at, memory.slots_to_mark(&object));
        }
        !logged.is_empty()
    }

    /// Scans the marked objects of a grey span, and puts back what the budget does not reach.
    /// Each object turns grey only once, so the rescans stay near linear. Always `true`.
    #[inline(never)]
    fn rescan(&mut self, mut span: Span) -> bool {
        let Memory { words, regions, marks, .. } = self.memory;
        while !span.is_empty() {
            if self.budget.is_spent() {
                marks.grey.add(*regions, span);
                break;
            } else if self.stack.is_half_full() {
                self.trace();
                continue;
            }
            let object = words.decode(span.start, words.header(span.start));
            let slots = self.memory.slots_to_mark(&object);
            // Many of these objects are black already, and testing a few slots is cheaper than a
            // push.
            let may_be_white = |slot| words.follow(slot).is_some_and(|at| !marks.is_marked(at));
            if slots.bytes() > SHORT_OBJECT
                || self.memory.logs_slots()
                || slots.slots().any(may_be_white)
            {
                self.push(object.at, slots);
            }
            span.start = object.end();
            // A mutator may be filling what is not marked, so the walk must not read that.
            if !span.is_empty() && !marks.bitmap.is_marked_acquire(span.start) {
                span.start = marks.bitmap.next_object(span);
                self.budget.charge(work::STRIDE + work::bitmap(span.start - object.end()));
            }
            self.budget.charge(work::STRIDE);
        }
        self.budget.charge(work::REGION * 3 / 2);
        true
    }
}

/// Logs those of `slots` that point into the window, and gives the work.
#[inline(never)]
fn log_slots(memory: &Memory, slots: Span) -> work::Work {
    for slot in slots.slots() {
        memory.words.follow(slot).inspect(|&target| memory.log_slot(slot, target));
    }
    work::SLOT + work::slots(slots.bytes())
}

impl Tracer for Marker<'_> {
    #[inline(always)]
    fn is_live(&self, object: Addr) -> bool {
        !self.memory.is_white(object)
    }

    #[inline(always)]
    fn is_still_dead(&self, object: Addr) -> bool {
        !self.memory.marks.is_marked(object)
    }

    fn keep(&mut self, slots: Span) {
        self.scan(slots);
    }

    fn drain(&mut self) -> bool {
        let is_drained = self.run();
        self.budget.charge(2 * work::REFERENCE);
        is_drained
    }

    #[inline(always)]
    fn next_reference(&mut self) -> bool {
        self.budget.charge(work::REFERENCE);
        if self.stack.len() > 0 {
            self.trace();
        }
        !self.budget.is_spent()
    }

    fn take_discovered(&mut self) -> Addr {
        self.memory.references.marked.take()
    }

    fn waiting(&self) -> Option<&Waiting> {
        Some(&self.memory.references.waiting)
    }
}

/// The survivor regions of the snapshot that are yet to be scanned. They must all be done before
/// the next young pause moves them.
#[derive(Default)]
pub struct RootRegions {
    regions: RegionList,
    rest: Span,
}

impl RootRegions {
    pub fn new(regions: RegionList) -> Self {
        Self { regions, rest: Span::default() }
    }
}
