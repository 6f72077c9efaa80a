//! The heap verifier.
//!
//! It checks that the roots, and every object not known to be dead, point only to such objects.
//! That covers all that is reachable, with no memory of its own.

use crate::{
    base::{
        event::Role,
        sync::{PlainU32, Relaxed},
    },
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD, Word},
        gaps,
        object::Object,
        offsets::Offsets,
        regions::Flags,
    },
    run::{
        runtime::pause::StopTheWorld,
        state::{collector::CollectorState, phase::Phase},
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
    /// Space that is listed as free is not.
    FreeSpace,
    /// A root that pauses pass over holds an object that may move.
    SettledRoot,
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
            Fault::FreeSpace => "a hole that is not free",
            Fault::SettledRoot => "a root that pauses would miss",
        };
        match self.at {
            0 => write!(f, "heap corruption: {fault}, in the roots or totals"),
            at => write!(f, "heap corruption: {fault}, at offset {at:#x}"),
        }
    }
}

impl core::error::Error for Corruption {}

type Outcome = Result<(), Corruption>;

fn ensure(holds: bool, fault: Fault, at: Addr) -> Outcome {
    if holds { Ok(()) } else { Err(Corruption { fault, at: at.0 }) }
}

pub fn verify_or_panic(pause: &mut StopTheWorld<'_>) {
    if let Err(corruption) = verify(pause) {
        panic!("{corruption}");
    }
}

pub fn verify(pause: &mut StopTheWorld<'_>) -> Outcome {
    let runtime = pause.runtime;
    let (memory, phase) = (runtime.memory, runtime.progress.phase());
    runtime.retire_buffers();
    let eden_regions = runtime.allocator.lock().eden.filled.regions.len();
    // The verifier looks targets up in the offset table. While the collector does not keep that
    // table, the verifier fills it in itself.
    let has_offsets = memory.has_young() || (memory.cards.is_active() && phase >= Phase::Rank);
    let mut verifier = Verifier { memory, collector: &mut pause.collector, phase, has_offsets };
    verifier.check_counts(eden_regions)?;
    walk(memory, &mut |id, object| verifier.check_layout(id, object))?;
    verifier.check_roots()?;
    let mut outcome = Ok(());
    let check_hole = &mut |hole| outcome = outcome.and_then(|()| verifier.check_hole(hole));
    memory.pool.for_each_hole(memory, check_hole);
    for locals in runtime.safepoints.all_locals() {
        locals.holes.for_each(memory.words, &mut |hole| {
            // With a young generation a mutator must have no holes, or it would move its TLAB from
            // eden into one.
            outcome = outcome.and(ensure(!memory.has_young(), Fault::FreeSpace, hole));
            outcome = outcome.and_then(|()| verifier.check_hole(hole));
        });
    }
    outcome?;
    walk(memory, &mut |_, object| verifier.check_slots(object))
}

/// Visits every object and filler that is not known to be dead, with the region that it starts in.
fn walk(memory: &Memory, visit: &mut dyn FnMut(RegionId, &Object) -> Outcome) -> Outcome {
    let (words, regions) = (memory.words, &memory.regions);
    let mut at = Addr::NULL;
    for id in regions.ids() {
        let (role, used) = (regions[id].role(), regions.used(id));
        if role == Role::ContinuesHumongous {
            continue;
        }
        // An object may reach only into an old region that knows of it.
        let bottom = regions.bottom(id);
        let encloses =
            role == Role::Old && used.start == bottom && at.min(regions.span(id).end) <= used.end;
        ensure(at <= bottom || encloses, Fault::Accounting, bottom)?;
        at = at.max(used.start);
        while at < used.end {
            if role == Role::Old && memory.is_known_dead(at) {
                at = memory.marks.bitmap.next_marked(Span { start: at, ..memory.below_tams(id) });
                continue;
            }
            let header = words.header(at);
            ensure(
                header.forwardee().is_none() && !header.has_failed_evacuation(),
                Fault::Header,
                at,
            )?;
            let object = words.object(at);
            let may_cross = role == Role::Old && used.end == regions.span(id).end;
            let end = if may_cross { regions.scratch_slot() } else { used.end };
            ensure((1..=end - at).contains(&object.bytes), Fault::Header, at)?;
            visit(id, &object)?;
            at = object.end();
        }
    }
    Ok(())
}

struct Verifier<'a> {
    memory: &'a Memory,
    collector: &'a mut CollectorState,
    phase: Phase,
    has_offsets: bool,
}

impl Verifier<'_> {
    fn check_counts(&self, eden_regions: u32) -> Outcome {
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
            && count(Role::Survivor) == self.collector.survivors.regions.len()
            && cards.to_scan().drain().next().is_none();
        ensure(adds_up, Fault::Accounting, Addr::NULL)
    }

    fn check_layout(&self, id: RegionId, object: &Object) -> Outcome {
        let Memory { regions, offsets, marks, .. } = self.memory;
        let (role, is_young) = (regions[id].role(), regions.flags(id).contains(Flags::YOUNG));
        let is_in_cycle = self.phase.is_marking() || self.collector.root_cursor.is_some();
        let is_marked = marks.is_marked(object.at);
        ensure((is_in_cycle && !is_young) || !is_marked, Fault::Mark, object.at)?;
        if role == Role::StartsHumongous {
            return Ok(());
        }
        // An object must be marked whole or not at all, since the sweep frees each unmarked word.
        let own = object.span().within(regions.span(id));
        let marked = if is_marked { own.bytes() } else { 0 };
        ensure(
            object.header.shape().is_filler() || marks.bitmap.count(own) == marked,
            Fault::Mark,
            object.at,
        )?;
        let last_entry = Offsets::entry_point(Addr(object.end().0 - WORD));
        if is_young || !self.has_offsets {
            offsets.record(object.span());
        } else if last_entry >= object.at {
            ensure(offsets.covering(last_entry) == object.at, Fault::Accounting, object.at)?;
        }
        Ok(())
    }

    fn check_roots(&self) -> Outcome {
        let Memory { words, regions, roots, .. } = self.memory;
        let for_each = |visit: &mut dyn FnMut(&PlainU32)| {
            roots.for_each(*words, Addr::NULL, &mut |_, root| visit(root))
        };
        // Relaxed: mutators are stopped.
        let target = |root: &PlainU32| words.referent(Word(root.load(Relaxed)));
        let mut outcome = Ok(());
        for_each(&mut |root| {
            outcome = outcome
                .and_then(|()| target(root).map_or(Ok(()), |at| self.check_target(Addr::NULL, at)));
        });
        outcome?;
        // Each root whose object may move must be among the changed ones.
        let is_anchored =
            |id: RegionId| roots.anchored.contains(id.0) || self.collector.root_cursor.is_some();
        let may_move = |at| {
            regions.flags_at(at).contains(Flags::YOUNG) || !is_anchored(regions.containing(at))
        };
        let (mut movable, mut changed) = (0, 0);
        // A root may be dropped even now. In this order, that can only lower `movable`.
        roots.for_changed(&mut |root| changed += usize::from(target(root).is_some_and(may_move)));
        for_each(&mut |root| movable += usize::from(target(root).is_some_and(may_move)));
        ensure(movable <= changed, Fault::SettledRoot, Addr::NULL)
    }

    fn check_hole(&self, hole: Addr) -> Outcome {
        let Memory { words, regions, .. } = self.memory;
        // Until the cleanup pause, the last sweep's holes lie among the objects that have died
        // since.
        let is_stale = self.phase <= Phase::Cleanup && self.memory.is_known_dead(hole);
        let object = if is_stale { Some(words.object(hole)) } else { self.find(hole) };
        let is_usable = object.is_some_and(|object| {
            object.header.shape().is_filler()
                && gaps::pieces(self.memory, object.span()).all(|(id, piece)| {
                    regions[id].role() == Role::Old
                        && piece.within(regions.used(id)) == piece
                        && (self.phase <= Phase::Cleanup
                            || !regions.flags(id).contains(Flags::TRACKED))
                })
        });
        ensure(is_usable, Fault::FreeSpace, hole)
    }

    /// The object or filler that starts at `target`, unless it is known to be dead.
    fn find(&self, target: Addr) -> Option<Object> {
        let Memory { words, regions, offsets, marks, .. } = self.memory;
        let id =
            Some(regions.containing(target)).filter(|id| (1..=regions.count()).contains(&id.0))?;
        let (used, entry) = (regions.used(id), Offsets::entry_point(target));
        let is_humongous = regions[id].role() == Role::StartsHumongous;
        let is_dead = |at| !is_humongous && self.memory.is_known_dead(at);
        if !(used.start..used.end).contains(&target) {
            return None;
        }
        let mut at = match entry {
            _ if is_humongous || entry < used.start => used.start,
            _ if is_dead(entry) => entry,
            _ => offsets.covering(entry),
        };
        while at < target {
            at = match at >= entry && is_dead(at) {
                true => marks.bitmap.next_marked(Span { start: at, ..self.memory.below_tams(id) }),
                false => words.object(at).end(),
            };
        }
        (at == target && !is_dead(at)).then(|| words.object(at))
    }

    fn check_target(&self, slot: Addr, target: Addr) -> Outcome {
        let regions = &self.memory.regions;
        let is_inside = (1..=regions.count()).contains(&regions.containing(target).0);
        ensure(!is_inside || !self.memory.is_known_dead(target), Fault::Mark, slot)?;
        let is_object = self.find(target).is_some_and(|object| !object.header.shape().is_filler());
        ensure(is_object, Fault::Dangling, slot)
    }

    fn check_slots(&mut self, object: &Object) -> Outcome {
        let Memory { words, regions, cards, .. } = self.memory;
        if self.memory.is_known_dead(object.at) {
            return Ok(());
        }
        for slot in object.slots.slots() {
            let Some(target) = words.follow(slot) else { continue };
            self.check_target(slot, target)?;
            let (source, id) = (regions.containing(slot), regions.containing(target));
            if source == id || regions.flags(source).contains(Flags::YOUNG) {
                continue;
            }
            let is_humongous = regions[id].role() == Role::StartsHumongous;
            let is_built =
                if is_humongous { self.memory.has_young() } else { self.phase >= Phase::Rank };
            if regions.flags(id).contains(Flags::YOUNG) {
                ensure(cards.young().contains(slot.card()), Fault::Card, slot)?;
            } else if regions.flags(id).contains(Flags::TRACKED) && is_built {
                let is_known = cards.dirty.contains(slot.card())
                    || self.collector.remsets.contains(id, slot.card(), source);
                ensure(is_known, Fault::RememberedSet, slot)?;
            }
        }
        Ok(())
    }
}
