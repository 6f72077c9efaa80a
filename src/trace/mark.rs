//! Tri-colour marking, in steps of any size, by any number of threads.
//!
//! An object is white without a mark. It is grey while its slots are on a stack, a steal queue or
//! an SATB log, or while it is in a grey span. After that it is black.

use super::{Budget, WORKERS, queue::Queue, references::Tracer, steal::StealQueues};
use crate::{
    base::{
        feature,
        hint::Delay,
        lock::{Held, TryLock},
        port::Port,
        sync::{PlainU32, Relaxed},
        work,
    },
    heap::{
        Memory,
        addr::{Addr, Span, Word},
        bitmap::Bitmap,
        block::{BumpAllocator, Dimensions, footprint_apart},
        object::Object,
        regions::{Count, Flags, RegionList, Regions},
        shape::Form,
        waiting::Waiting,
        words::Words,
    },
};

/// A rescan tests up to this many bytes of slots directly, before it pushes them.
const SHORT_OBJECT: u32 = 16;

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

    pub fn new(
        block: &mut BumpAllocator,
        size: &Dimensions,
        markers: usize,
        port: &'static dyn Port,
    ) -> Self {
        let stack = |block: &mut BumpAllocator| TryLock::new(Queue::new(block, size.mark_stack));
        Self {
            stacks: block.apart(markers, stack),
            steal_queues: StealQueues::new(block, markers, port),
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
        memory.satb.discard();
        while memory.marks.grey.take(memory.regions).is_some() {}
        memory.references.waiting.clear();
        memory.references.marked.take();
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
    /// The hot loop: traces until the stack is empty or the budget is spent.
    #[inline(never)]
    fn trace(&mut self) {
        let memory = self.memory;
        let (words, regions) = (memory.words, memory.regions);
        let (bitmap, has_young) = (memory.marks.bitmap, memory.has_young());
        // Atomics keep the compiler from holding anything but locals in registers.
        let (mut queue, mut budget) = (core::mem::take(&mut *self.stack), *self.budget);
        let (mut delayed, mut marked_bytes) = (Delay::default(), 0);
        loop {
            let next = if budget.is_spent() { None } else { queue.pop() };
            let Some(slots) = next else {
                let Some(due) = delayed.pop() else { break };
                marked_bytes += self.visit(words, bitmap, due, &mut queue, &mut budget);
                continue;
            };
            budget.charge(work::SLOT + work::slots(slots.bytes()));
            words.load_each(
                slots,
                #[inline(always)]
                |value| {
                    if let Some(object) = words.referent(value)
                        && !bitmap.is_marked(object)
                        && !(has_young && is_young(regions, object))
                    {
                        words.prefetch(object);
                        if let Some(due) = delayed.pass(object) {
                            marked_bytes += self.visit(words, bitmap, due, &mut queue, &mut budget);
                        }
                    }
                },
            );
        }
        (*self.stack, *self.budget) = (queue, budget);
        memory.references.soft.count_marked(marked_bytes);
    }

    /// Marks an object that was white, and queues its slots. Gives the bytes that it has marked.
    #[inline(always)]
    fn visit(
        &self,
        words: Words,
        bitmap: Bitmap,
        at: Addr,
        queue: &mut Queue,
        budget: &mut Budget,
    ) -> u32 {
        budget.charge(work::MARK);
        let header = words.header(at);
        // Structs and arrays of data are the commonest, and each take a copy of `mark` that the
        // compiler has cut down for them.
        match header.shape().form {
            Form::Fixed if !header.is_hashed() => {
                self.mark(words, bitmap, &words.decode_as(at, header, Form::Fixed), queue, budget)
            }
            Form::Data if !header.is_hashed() => {
                self.mark(words, bitmap, &words.decode_as(at, header, Form::Data), queue, budget)
            }
            _ => self.mark(words, bitmap, &words.decode(at, header), queue, budget),
        }
    }

    #[inline(always)]
    fn mark(
        &self,
        words: Words,
        bitmap: Bitmap,
        object: &Object,
        queue: &mut Queue,
        budget: &mut Budget,
    ) -> u32 {
        if !bitmap.mark_object(
            &self.memory.regions,
            object,
            #[inline(always)]
            |work| budget.charge(work),
        ) {
            return 0;
        }
        let grey = self.memory.discover_with(words, bitmap, object);
        if !grey.is_empty() && !queue.push(grey) {
            self.overflow(object.at);
        }
        object.bytes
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

    #[inline(never)]
    fn shade(&mut self, value: Word) {
        self.budget.charge(3 * work::SLOT);
        if let Some(object) = self.memory.words.referent(value)
            && let Some(slots) = self.memory.shade(object)
        {
            self.budget.charge(2 * work::MARK);
            self.push(object, slots);
        }
    }

    #[inline(never)]
    fn scan(&mut self, slots: Span) {
        slots.slots().for_each(|slot| self.shade(self.memory.words.load(slot)));
    }

    /// Marks from the roots that are not settled. Only in a pause.
    pub fn scan_roots(&mut self) {
        // Relaxed: mutators are stopped.
        self.memory.roots.for_changed(&mut |root: &PlainU32| self.shade(Word(root.load(Relaxed))));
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
        if self.memory.satb.is_filling() && !self.stack.is_half_full() {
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
        let (memory, logged) = (self.memory, self.memory.satb.take_batch());
        // Charge nothing for finding no work, or the search alone could use up every small step.
        for &object in &logged {
            self.budget.charge(2 * work::STRIDE);
            self.push(object, memory.slots_to_mark(&memory.words.object(object)));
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
            if feature::REFERENCES.is_set() && object.is_ephemeron() {
                // Charge for the search of the index that woke this ephemeron when its key was
                // marked.
                self.budget.charge(3 * work::REFERENCE);
            }
            // Many of these objects are black already, and testing a few slots is cheaper than a
            // push.
            let may_be_white = |slot| words.follow(slot).is_some_and(|at| !marks.is_marked(at));
            if slots.bytes() > SHORT_OBJECT || slots.slots().any(may_be_white) {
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

#[inline(always)]
fn is_young(regions: Regions, object: Addr) -> bool {
    // Lay the loop out for a heap without a young generation, which does far more marking.
    core::hint::cold_path();
    regions.flags_at(object).contains(Flags::YOUNG)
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
        self.run()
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
