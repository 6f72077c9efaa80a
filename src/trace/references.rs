//! Deciding the fate of discovered references, for young pauses, marking and full collections.
//!
//! Processing can stop after any one reference, so marking does it in steps outside pauses.

use crate::{
    base::sync::{Release, fence},
    heap::{
        Memory,
        addr::{Addr, Span, WORD, Word},
        marks::Stage,
        reference::{FIRST, LINK, NEXT, QUEUE, STRENGTH, Strength, TARGET, VALUE, is_ephemeron},
        regions::Flags,
        roots::Global,
        waiting::Waiting,
        words::Words,
    },
};
use core::mem::take;

/// Soft references keep objects alive until this many eighths of the heap are marked. With more,
/// cycles would follow each other too closely.
const SOFT_EIGHTHS: u32 = 5;
/// The first pass over the soft references takes about one in this many.
const SOFT_PARTS: u32 = 8;
/// The most passes that an evacuation makes over its ephemerons. It has no index of them, so a
/// shuffled chain would take a pass for each link. After this many it keeps the rest alive, and
/// leaves them to marking.
const MOST_PASSES: u8 = 3;

/// A trace in progress, as reference processing needs it.
pub trait Tracer {
    fn is_live(&self, object: Addr) -> bool;
    /// The opposite, for an object that was not live earlier in this trace.
    fn is_still_dead(&self, object: Addr) -> bool {
        !self.is_live(object)
    }
    /// Treats these slots as strong.
    fn keep(&mut self, slots: Span);
    /// Traces all that is reachable. `false` if the step's budget ran out first.
    fn drain(&mut self) -> bool;
    /// Called before each reference is processed. `false` if the step's budget has run out.
    fn next_reference(&mut self) -> bool;
    /// The references reached since the last call, linked through [`LINK`].
    fn take_discovered(&mut self) -> Addr;
    /// Where ephemerons wait, if this trace wakes them as it reaches their keys.
    fn waiting(&self) -> Option<&Waiting> {
        None
    }
    /// For a trace with no such index: whether anything became live since the last call.
    fn take_progress(&mut self) -> bool {
        false
    }
}

/// How hard a collection tries.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Severity {
    #[default]
    KeepSoft,
    /// Keeps the most recently used soft references, as many as there is room for.
    KeepRecentSoft,
    /// Clears soft references: the last try, in a full collection. What only due finalizers hold is
    /// traced last, so that the caller can measure it.
    ClearSoft,
    /// The heap is closing, so every finalizer is due.
    Teardown,
}

#[derive(Clone, Copy, Default)]
struct List(Addr);

impl List {
    fn push(&mut self, words: Words, reference: Addr) {
        words.write(reference + LINK, self.0.0);
        self.0 = reference;
    }

    fn pop(&mut self, words: Words) -> Option<Addr> {
        let reference = self.0.non_null()?;
        self.0 = Addr(words.read(reference + LINK));
        Some(reference)
    }
}

/// References whose targets are not yet known to be live.
#[derive(Default)]
pub struct Lists {
    severity: Severity,
    unsorted: List,
    /// Ephemerons. If the key turns out live, the value must be traced.
    waiting: List,
    /// The next bucket to take from the tracer's index of ephemerons.
    bucket: usize,
    /// The passes over `waiting` so far, if the tracer has no index.
    passes: u8,
    /// Soft references that wait for more recent ones to be traced, and how many they are.
    soft: List,
    soft_count: u32,
    /// Soft references under this age are traced in this pass. It stays zero until everything
    /// stronger has been traced.
    soft_age: u32,
    weak: List,
    finals: List,
    phantoms: List,
    /// Finalizer records whose targets are dead.
    doomed: List,
    /// Finalizer records whose dead targets are being traced, to revive them.
    revived: List,

    /// Weak references are cleared, so whatever is discovered now counts as strong.
    is_reviving: bool,
}

impl Lists {
    pub fn new(severity: Severity) -> Self {
        Self { severity, ..Self::default() }
    }

    /// Traces what soft references and ephemerons keep alive. `true` when nothing is left.
    /// Mutators may make more work, so it is final only in a pause.
    #[inline(never)]
    pub fn trace_reachable(&mut self, memory: &Memory, tracer: &mut impl Tracer) -> bool {
        let words = memory.words;
        while tracer.drain() {
            if self.unsorted.0 == Addr::NULL {
                self.unsorted = List(tracer.take_discovered());
            }
            if self.unsorted.0 == Addr::NULL && self.soft.0 != Addr::NULL {
                // Raise the age limit. It starts from a share of the references' number and
                // doubles, so a few passes cover them all.
                let step = take(&mut self.soft_count) / SOFT_PARTS + 1;
                self.soft_age = self.soft_age.saturating_mul(2).saturating_add(step);
                self.unsorted = take(&mut self.soft);
            } else if self.unsorted.0 == Addr::NULL {
                if self.waiting.0 == Addr::NULL || !tracer.take_progress() {
                    return true;
                }
                // Each pass reverses the list, so a chain in either order takes at most two.
                (self.unsorted, self.passes) = (take(&mut self.waiting), self.passes + 1);
            }
            while tracer.next_reference()
                && let Some(reference) = self.unsorted.pop(words)
            {
                self.sort(memory, tracer, reference);
            }
        }
        false
    }

    fn sort(&mut self, memory: &Memory, tracer: &mut impl Tracer, reference: Addr) {
        let words = memory.words;
        if is_ephemeron(words, reference) && words.load(reference + VALUE).is_object() {
            return self.sort_ephemeron(memory, tracer, reference);
        }
        let list = match Strength::of(words, reference) {
            Strength::Strong if self.severity == Severity::ClearSoft => Some(&mut self.doomed),
            Strength::Strong => None,
            Strength::Final if self.severity == Severity::Teardown => Some(&mut self.doomed),
            _ if self.is_reviving || has_live_target(words, tracer, reference) => None,
            Strength::Soft if self.severity == Severity::KeepSoft => None,
            Strength::Soft if self.severity == Severity::KeepRecentSoft && has_room(memory) => {
                let waits = memory.references.soft.age(words, reference) >= self.soft_age;
                self.soft_count += u32::from(waits);
                waits.then_some(&mut self.soft)
            }
            Strength::Soft | Strength::Weak => Some(&mut self.weak),
            Strength::Final => Some(&mut self.finals),
            Strength::Phantom => Some(&mut self.phantoms),
        };
        match list {
            Some(list) => list.push(words, reference),
            None => tracer.keep(weak_slots(reference)),
        }
    }

    /// Has an ephemeron wait for its key, or else traces it.
    #[inline(always)]
    fn sort_ephemeron(&mut self, memory: &Memory, tracer: &mut impl Tracer, ephemeron: Addr) {
        let is_kept = self.is_reviving
            || has_live_target(memory.words, tracer, ephemeron)
            || match tracer.waiting() {
                Some(waiting) => waiting.add(memory, ephemeron),
                None if self.passes == MOST_PASSES => true,
                None => return self.waiting.push(memory.words, ephemeron),
            };
        if is_kept {
            tracer.keep(weak_slots(ephemeron));
        }
    }

    /// After a final [`trace_reachable`](Self::trace_reachable): clears, revives and enqueues.
    /// `true` when it is done. The branches are in the order of the phases.
    pub fn clear(&mut self, memory: &Memory, tracer: &mut impl Tracer) -> bool {
        let words = memory.words;
        while (!self.is_reviving || self.trace_reachable(memory, tracer)) && tracer.next_reference()
        {
            if let Some(ephemeron) = self.waiting.pop(words) {
                if tracer.is_still_dead(words.dereference(words.load(ephemeron + TARGET))) {
                    clear_weak_slots(memory, ephemeron);
                } else {
                    tracer.keep(weak_slots(ephemeron));
                }
            } else if let Some(weak) = self.weak.pop(words) {
                keep_or_clear(memory, tracer, weak);
            } else if let Some(first) = tracer.waiting().and_then(|index| index.take(self.bucket)) {
                (self.waiting, self.bucket) = (List(first), self.bucket + 1);
            } else if let Some(record) = self.finals.pop(words) {
                match has_live_target(words, tracer, record) {
                    true => tracer.keep(weak_slots(record)),
                    false => self.doomed.push(words, record),
                }
            } else if !self.is_reviving {
                // Release: pairs with the fence in `load_weak`.
                fence(Release);
                self.is_reviving = true;
            } else if let Some(record) = self.doomed.pop(words) {
                tracer.keep(weak_slots(record));
                if Strength::of(words, record) == Strength::Final {
                    self.revived.push(words, record);
                }
            } else if let Some(record) = self.revived.pop(words) {
                // Only now, with all that the target reaches traced, may a mutator see it.
                words.write(record + STRENGTH, Strength::Strong as u32);
                make_due(memory, record);
            } else if let Some(phantom) = self.phantoms.pop(words) {
                keep_or_clear(memory, tracer, phantom);
            } else {
                return true;
            }
        }
        false
    }
}

/// Whether soft references may keep more alive.
fn has_room(memory: &Memory) -> bool {
    let capacity = memory.regions.count() * memory.regions.region_bytes();
    memory.marks.bytes.get() < capacity / 8 * SOFT_EIGHTHS
}

fn weak_slots(reference: Addr) -> Span {
    Span::new(reference + TARGET, 2 * WORD)
}

#[inline(always)]
fn clear_weak_slots(memory: &Memory, reference: Addr) {
    let words = memory.words;
    words.offset(TARGET).store(reference, Word::NULL);
    words.offset(VALUE).store(reference, Word::NULL);
    memory.references.has_cleared.set(true);
}

/// A reference that is already cleared counts as having a live target, so it is not enqueued again.
fn has_live_target(words: Words, tracer: &impl Tracer, reference: Addr) -> bool {
    words.follow(reference + TARGET).is_none_or(|target| tracer.is_live(target))
}

#[inline]
fn keep_or_clear(memory: &Memory, tracer: &mut impl Tracer, reference: Addr) {
    let words = memory.words;
    if has_live_target(words, tracer, reference) {
        return tracer.keep(weak_slots(reference));
    }
    clear_weak_slots(memory, reference);
    if !is_ephemeron(words, reference)
        && let Some(queue) = words.follow(reference + QUEUE)
    {
        enqueue(memory, queue, reference);
    }
}

/// Puts a cleared reference first in its queue. No root leads to it, so it goes with the queue.
fn enqueue(memory: &Memory, queue: Addr, reference: Addr) {
    let _lists = memory.references.lists.lock();
    let first = memory.words.load(queue + FIRST);
    // A young pause may move `first` out of a queue that marking has yet to scan, and behind a
    // reference that marking will never scan.
    if memory.marks.is_in(Stage::Tracing)
        && let Some(first) = memory.words.referent(first)
        && memory.is_white(first)
        && !memory.mark(first, &mut 0).is_empty()
    {
        memory.turn_grey(first);
    }
    link(memory, reference + NEXT, first);
    link(memory, queue + FIRST, memory.words.reference(reference));
}

/// Needs no marking barrier: `NEXT` was null, and every record is in the list of all finalizers.
fn make_due(memory: &Memory, record: Addr) {
    let mut due = memory.references.lists.lock();
    *due += 1;
    let head = memory.roots.global(Global::Finalizable);
    link(memory, record + NEXT, head.get());
    head.set(memory.words.reference(record));
}

/// Writes a slot, and remembers it in a card or a slot log.
fn link(memory: &Memory, slot: Addr, value: Word) {
    memory.words.store(slot, value);
    if let Some(target) = memory.words.referent(value)
        && !memory.regions.flags_at(slot).contains(Flags::YOUNG)
    {
        memory.remember(slot, target);
        memory.log_slot(slot, target);
    }
}
