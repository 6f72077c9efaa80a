//! The end of an evacuation, on one thread: regions that could not be emptied, and references.
//!
//! Once one object of a region cannot be copied, all that are still in the region are retained,
//! live or not. That needs no memory, and scans each object once however full the heap is.

use super::{copy::Copier, references::Tracer};
use crate::{
    base::{
        event::Role,
        feature,
        sync::SeqCst,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD},
        object::{HASH_JUST_ADDED, Object},
        regions::{Flags, RegionList},
    },
};

/// What is at a place in a region that was partly evacuated.
enum Remains {
    Object(Object),
    Vacated(Span),
}

#[inline(never)]
fn next_remains(memory: &Memory, rest: &mut Span) -> Option<Remains> {
    let (words, at) = (memory.words, (!rest.is_empty()).then_some(rest.start)?);
    let Some(copy) = words.header(at).forwardee().map(|copy| words.object(copy)) else {
        let object = words.object(at);
        rest.start = object.end();
        return Some(Remains::Object(object));
    };
    let grew = feature::HASHES.is_set()
        && copy.header.stores_hash()
        && words.read(copy.last_word()) & HASH_JUST_ADDED != 0;
    Some(Remains::Vacated(rest.take_front(copy.bytes - if grew { WORD } else { 0 })))
}

/// Turns a region whose evacuation failed into an ordinary old one.
pub fn retain_region(memory: &Memory, id: RegionId) {
    let mut rest = memory.regions[id].noted();
    memory.marks.mark_new(rest);
    while let Some(remains) = next_remains(memory, &mut rest) {
        let span = match remains {
            Remains::Object(object) => {
                memory.words.write(object.at, object.header.with_age(0).0);
                object.span()
            }
            Remains::Vacated(span) => {
                memory.words.fill_dead(span);
                span
            }
        };
        memory.offsets.record(span);
    }
    memory.regions.set_flags(id, Flags::empty());
    memory.regions[id].set_role(Role::Old);
}

/// The leader's copier, once the other workers have left.
pub struct Finisher<'a, 'c> {
    copier: &'a mut Copier<'c>,
    collected: RegionList,
    work_seen: Work,
}

impl<'a, 'c> Finisher<'a, 'c> {
    pub fn new(copier: &'a mut Copier<'c>, collected: RegionList) -> Self {
        copier.job.is_racing = false;
        Self { copier, collected, work_seen: 0 }
    }

    fn scan_failed(&mut self, id: RegionId) {
        let memory = self.copier.memory;
        memory.regions.set_flags(id, Flags::COLLECT | Flags::EVACUATION_FAILED);
        let mut rest = memory.regions[id].noted();
        while let Some(remains) = next_remains(memory, &mut rest) {
            if let Remains::Object(object) = remains {
                self.copier.worker.tally.work += work::trace(object.slots.words());
                self.copier.scan_new(object.slots);
                self.copier.drain();
            }
        }
    }
}

impl Tracer for Finisher<'_, '_> {
    fn is_live(&self, object: Addr) -> bool {
        let memory = self.copier.memory;
        let flags = memory.regions.flags_at(object);
        !flags.contains(Flags::COLLECT)
            || flags.contains(Flags::EVACUATION_FAILED)
            || memory.words.header(object).forwardee().is_some()
    }

    fn keep(&mut self, slots: Span) {
        self.copier.scan_new(slots);
    }

    #[inline(never)]
    fn drain(&mut self) -> bool {
        self.copier.drain();
        let regions = &self.copier.memory.regions;
        while self.copier.shared.has_unscanned.swap(false, SeqCst) {
            for id in self.collected.iter(regions) {
                if regions.flags(id).contains(Flags::UNSCANNED) {
                    self.scan_failed(id);
                }
            }
        }
        true
    }

    fn next_reference(&mut self) -> bool {
        self.drain()
    }

    fn take_discovered(&mut self) -> Addr {
        self.copier.shared.discovered.take()
    }

    fn take_progress(&mut self) -> bool {
        let work = self.copier.worker.tally.work;
        core::mem::replace(&mut self.work_seen, work) != work
    }
}
