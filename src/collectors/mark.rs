//! Tri-colour marking, in steps of any size, by any number of threads.
//!
//! An object is white without a mark, grey while its slots are on a stack, a shelf or a grey card,
//! and black after that.

use super::{Budget, WORKERS, queue::Queue, references::Tracer, steal::Shelves};
use crate::{
    base::{
        hint::{Delay, PREFETCHES},
        lock::{Baton, Held},
        port::Port,
        sync::Relaxed,
        work,
    },
    memory::{
        Memory,
        addr::{Addr, Span, Word},
        block::{Carver, Dimensions, footprint_apart},
        regions::{RegionList, Regions},
        words::Words,
    },
};

pub struct Marking {
    /// A stack keeps its work between steps, and any thread may take it up.
    stacks: &'static [&'static Baton<Queue>],
    shelves: Shelves,
}

impl Marking {
    pub const fn footprint(size: &Dimensions, markers: usize) -> usize {
        footprint_apart::<Baton<Queue>>(markers)
            + markers * Queue::footprint(size.queue)
            + Shelves::footprint(markers)
    }

    pub fn new(
        block: &mut Carver,
        size: &Dimensions,
        markers: usize,
        port: &'static dyn Port,
    ) -> Self {
        let stack = |block: &mut Carver| Baton::new(Queue::new(block, size.queue));
        Self { stacks: block.apart(markers, stack), shelves: Shelves::new(block, markers, port) }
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
        Some(Marker { memory, shelves: &self.shelves, stack, index, budget })
    }

    /// Works through every stack that is free. `true` if all were, and are now empty.
    #[inline(never)]
    pub fn step(&self, memory: &Memory, budget: &mut Budget) -> bool {
        let mut is_done = true;
        for index in 0..self.stacks() {
            is_done &= self.marker(memory, index, budget).is_some_and(|mut marker| marker.run());
        }
        if !is_done && !budget.is_spent() {
            self.shelves.ask();
        }
        is_done
    }

    /// Forgets all grey objects. Only in a pause.
    pub fn abandon(&self, memory: &Memory) {
        for stack in self.stacks {
            let queue = &mut *stack.take();
            queue.clear();
            while self.shelves.steal(queue) {
                queue.clear();
            }
        }
        memory.satb.discard();
        memory.marks.grey.clear();
        memory.references.marked.take();
    }
}

pub struct Marker<'a> {
    memory: &'a Memory,
    shelves: &'a Shelves,
    stack: Held<'a, Queue>,
    index: usize,
    budget: &'a mut Budget,
}

impl Marker<'_> {
    /// The hot loop: traces until the stack is empty or the budget is spent.
    #[inline(never)]
    fn trace(&mut self) {
        let memory = self.memory;
        let (words, regions, snapshot) = (memory.words, memory.regions, memory.marks.snapshot());
        // Atomics keep the compiler from holding anything but locals in registers.
        let (mut queue, mut budget) = (core::mem::take(&mut *self.stack), *self.budget);
        let (mut delayed, mut has_marked) = (Delay::default(), false);
        loop {
            let next = if budget.is_spent() { None } else { queue.pop() };
            let Some(slots) = next else {
                let Some(due) = delayed.pop() else { break };
                visit(memory, words, regions, due, &mut queue);
                continue;
            };
            budget.charge(work::slots(slots.bytes()));
            for slot in slots.slots() {
                if let Some(object) = words.load(slot).object()
                    && object < snapshot.tams(&regions[regions.containing(object)])
                    // On a large machine a plain test saves an atomic that is slow.
                    && !(PREFETCHES && snapshot.is_marked(object))
                    && snapshot.mark(object)
                {
                    has_marked = true;
                    budget.charge(work::MARK);
                    words.prefetch(object);
                    if let Some(due) = delayed.pass(object) {
                        visit(memory, words, regions, due, &mut queue);
                    }
                }
            }
        }
        (*self.stack, *self.budget) = (queue, budget);
        if has_marked {
            memory.references.note_progress();
        }
    }

    #[inline(never)]
    fn push(&mut self, object: Addr, slots: Span) {
        if !slots.is_empty() && !self.stack.push(slots) {
            self.memory.turn_grey(object);
        }
    }

    #[inline(never)]
    fn shade(&mut self, value: Word) {
        self.budget.charge(2 * work::SLOT);
        if let Some(object) = value.object()
            && let Some(slots) = self.memory.shade(object)
        {
            self.budget.charge(work::MARK);
            self.push(object, slots);
        }
    }

    #[inline(never)]
    fn scan(&mut self, slots: Span) {
        slots.slots().for_each(|slot| self.shade(self.memory.words.load(slot)));
    }

    /// Only in a pause.
    pub fn scan_roots(&mut self) {
        // Relaxed: mutators are stopped.
        self.memory.roots.for_each(&mut |_, root| self.shade(Word(root.load(Relaxed))));
    }

    /// Marks from the survivors of the snapshot. `true` when it has seen them all.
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

    /// `true` if it ran out of work, not of budget.
    #[inline(never)]
    pub fn run(&mut self) -> bool {
        while !self.budget.is_spent() {
            if self.stack.len() > 0 {
                self.shelves.offer(self.index, &mut self.stack);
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
        if self.shelves.steal(&mut self.stack) {
            return true;
        }
        let logged = memory.satb.take_batch();
        if !logged.is_empty() {
            logged.iter().for_each(|&object| self.shade(object.into()));
            return true;
        }
        // A card holds at most as many objects as the smallest stack, and an object turns a card
        // grey only when it is marked, so the rescans are linear in the heap.
        let Some(card) = memory.marks.grey.drain().next() else { return false };
        self.budget.charge(work::CARD);
        for object in memory.objects(memory.card_objects(card)) {
            if object.at.card() == card && memory.marks.is_marked(object.at) {
                self.push(object.at, object.strong_slots());
            }
        }
        true
    }
}

/// Counts an object that has just been marked, and queues its slots.
#[inline(always)]
fn visit(memory: &Memory, words: Words, regions: Regions, at: Addr, queue: &mut Queue) {
    let grey = memory.count_marked(regions, &words.decode(at, words.header(at)));
    if !grey.is_empty() && !queue.push(grey) {
        memory.turn_grey(at);
    }
}

impl Tracer for Marker<'_> {
    fn is_live(&self, object: Addr) -> bool {
        !self.memory.is_white(object)
    }

    fn keep(&mut self, slots: Span) {
        self.scan(slots);
    }

    fn drain(&mut self) -> bool {
        // Reference processing drains once for each reference.
        self.budget.charge(work::REFERENCE);
        self.run()
    }

    fn take_discovered(&mut self) -> Addr {
        self.memory.references.marked.take()
    }

    fn take_progress(&mut self) -> bool {
        self.memory.references.take_progress()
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
