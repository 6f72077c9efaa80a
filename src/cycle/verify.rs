//! The heap verifier.
//!
//! It checks that the roots, and every object not known to be dead, point only to such objects.
//! That covers all that is reachable, with no memory of its own.

use super::{director::Director, pause::Pause, phase::Phase};
use crate::{
    base::{event::Role, sync::Relaxed},
    memory::{
        Memory,
        addr::{Addr, RegionId, Word},
        object::Object,
        regions::Flags,
    },
};
use core::fmt;

/// A broken invariant. Safe code cannot cause one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Corruption {
    /// What is wrong.
    pub fault: Fault,
    /// Where, as an offset in the heap; zero for a root.
    pub at: u32,
}

/// A kind of [`Corruption`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A root or slot points to no live object.
    Dangling,
    /// An object's header or length does not fit its region.
    Header,
    /// An old slot points to a young object, and its card does not say so.
    Card,
    /// A remembered set lacks a pointer into its region.
    RememberedSet,
    /// A live object points to one that marking missed, or a mark outlived its cycle.
    Mark,
    /// The region table, the offset table and the counts disagree.
    Accounting,
}

impl fmt::Display for Corruption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = match self.fault {
            Fault::Dangling => "a reference to no object (was a root missed?)",
            Fault::Header => "a broken object header",
            Fault::Card => "a young reference on a clean card (was a barrier missed?)",
            Fault::RememberedSet => "a reference that its remembered set lacks",
            Fault::Mark => "a wrong mark",
            Fault::Accounting => "region accounting that does not add up",
        };
        match self.at {
            0 => write!(f, "heap corruption: {fault}, in the roots or totals"),
            at => write!(f, "heap corruption: {fault}, at offset {at:#x}"),
        }
    }
}

impl core::error::Error for Corruption {}

type Verdict = Result<(), Corruption>;

fn ensure(holds: bool, fault: Fault, at: Addr) -> Verdict {
    if holds { Ok(()) } else { Err(Corruption { fault, at: at.0 }) }
}

pub fn verify_or_panic(pause: &mut Pause<'_>) {
    if let Err(corruption) = verify(pause) {
        panic!("{corruption}");
    }
}

pub fn verify(pause: &mut Pause<'_>) -> Verdict {
    let runtime = pause.runtime;
    pause.director.finish_adoption(runtime);
    let (memory, phase) = (runtime.memory, runtime.progress.phase());
    let mut eden = runtime.eden.lock();
    eden.settle(memory, runtime.world.contexts());
    let eden_regions = eden.filled.regions.len();
    drop(eden);
    let mut verifier = Verifier { memory, director: &mut pause.director, phase };
    verifier.check_counts(eden_regions)?;
    let regions = &memory.regions;
    let filled = || {
        regions
            .ids()
            .filter(|&id| !matches!(regions[id].role(), Role::Free | Role::ContinuesHumongous))
    };
    filled().try_for_each(|id| verifier.check_layout(id))?;

    let mut verdict = Ok(());
    memory.roots.for_each(&mut |_, root| {
        // Relaxed: mutators are stopped.
        if let Some(target) = Word(root.load(Relaxed)).object() {
            verdict = verdict.and_then(|()| verifier.check_target(Addr::NULL, target));
        }
    });
    verdict?;
    filled()
        .flat_map(|id| memory.objects(regions.used(id)))
        .try_for_each(|object| verifier.check_slots(&object))
}

struct Verifier<'a> {
    memory: &'a Memory,
    director: &'a mut Director,
    phase: Phase,
}

impl Verifier<'_> {
    fn check_counts(&self, eden_regions: u32) -> Verdict {
        let Memory { regions, pool, cards, .. } = self.memory;
        let mut continues = 0;
        for id in regions.ids() {
            let (role, flags) = (regions[id].role(), regions.flags(id));
            let allowed = match role {
                Role::Eden => Flags::YOUNG,
                Role::Survivor => Flags::YOUNG | Flags::AGED,
                Role::Old if self.phase >= Phase::Choose => Flags::OPEN | Flags::TRACKED,
                Role::Old => Flags::OPEN,
                Role::StartsHumongous => Flags::TRACKED,
                _ => Flags::empty(),
            };
            let is_sound = allowed.contains(flags)
                && allowed.contains(Flags::YOUNG) == flags.contains(Flags::YOUNG)
                && pool.is_free(id) == (role == Role::Free)
                && pool.humongous.contains(id.0) == (role == Role::StartsHumongous)
                && (continues > 0) == (role == Role::ContinuesHumongous);
            ensure(is_sound, Fault::Accounting, regions.bottom(id))?;
            continues = match role {
                Role::StartsHumongous => regions.needed_for(regions.used(id).bytes()).max(1) - 1,
                _ => continues.max(1) - 1,
            };
        }
        let count = |role| regions.ids().filter(|&id| regions[id].role() == role).count() as u32;
        let adds_up = count(Role::Free) == pool.free_count()
            && count(Role::Eden) == eden_regions
            && count(Role::Survivor) == self.director.survivors.regions.len()
            && cards.to_scan().drain().next().is_none();
        ensure(adds_up, Fault::Accounting, Addr::NULL)
    }

    /// Also fills in the offset table of a young region, to look targets up by.
    fn check_layout(&self, id: RegionId) -> Verdict {
        let Memory { words, regions, offsets, marks, .. } = self.memory;
        let (role, mut rest) = (regions[id].role(), regions.used(id));
        while !rest.is_empty() {
            let header = words.header(rest.start);
            ensure(header.forwardee().is_none() && !header.is_kept(), Fault::Header, rest.start)?;
            let object = words.object(rest.start);
            ensure((1..=rest.bytes()).contains(&object.bytes), Fault::Header, object.at)?;
            let may_be_marked =
                self.phase.is_marking() && !regions.flags(id).contains(Flags::YOUNG);
            ensure(may_be_marked || !marks.is_marked(object.at), Fault::Mark, object.at)?;
            let last_card = Addr(object.end().0 - 1).card();
            if role == Role::Old && last_card.span().start >= object.at {
                ensure(offsets.covering(last_card) == object.at, Fault::Accounting, object.at)?;
            } else if regions.flags(id).contains(Flags::YOUNG) {
                offsets.record(object.span());
            }
            rest.start = object.end();
        }
        Ok(())
    }

    fn check_target(&self, slot: Addr, target: Addr) -> Verdict {
        let Memory { regions, offsets, .. } = self.memory;
        let id = regions.containing(target);
        ensure((1..=regions.count()).contains(&id.0), Fault::Dangling, slot)?;
        let mut candidates = regions.used(id);
        ensure(target < candidates.end, Fault::Dangling, slot)?;
        if regions[id].role() != Role::StartsHumongous {
            candidates.start = offsets.covering(target.card());
        }
        let found = self.memory.objects(candidates).find(|object| object.at >= target);
        let is_object =
            found.is_some_and(|object| object.at == target && !object.header.shape().is_filler());
        ensure(is_object, Fault::Dangling, slot)?;
        ensure(!self.memory.is_known_dead(target), Fault::Mark, slot)
    }

    fn check_slots(&mut self, object: &Object) -> Verdict {
        let Memory { words, regions, cards, .. } = self.memory;
        if self.memory.is_known_dead(object.at) {
            return Ok(());
        }
        for slot in object.slots.slots() {
            let Some(target) = words.load(slot).object() else { continue };
            self.check_target(slot, target)?;
            let (source, id) = (regions.containing(slot), regions.containing(target));
            if source == id || regions.flags(source).contains(Flags::YOUNG) {
                continue;
            }
            let is_built = regions[id].role() == Role::StartsHumongous || self.phase >= Phase::Rank;
            if regions.flags(id).contains(Flags::YOUNG) {
                ensure(cards.young().contains(slot.card()), Fault::Card, slot)?;
            } else if regions.flags(id).contains(Flags::TRACKED) && is_built {
                let is_known = cards.dirty.contains(slot.card())
                    || self.director.remsets.contains(id, slot.card(), source);
                ensure(is_known, Fault::RememberedSet, slot)?;
            }
        }
        Ok(())
    }
}
