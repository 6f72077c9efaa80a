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
        addr::{Addr, Span, WORD, Word},
        locals::ThreadLocals,
        marks::Stage,
        object::Object,
        offsets::Offsets,
        regions::Flags,
        remset::Remsets,
        roots::RootKind,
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
    /// What holds the reference, if the fault is in one.
    pub holder: Option<Holder>,
}

/// The slot or the root that holds a bad reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holder {
    /// A slot of an object.
    Slot {
        /// Where the object is in memory.
        address: usize,
        /// The name of its type.
        type_name: &'static str,
        /// The slot's index among the object's.
        index: u32,
    },
    /// A slot of a value stack, by its index from the bottom.
    Stack(usize),
    /// A root in the runtime's own memory, by its place among all that are offered.
    Offered(usize),
    /// A root of the heap's own table.
    Root,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Slot { address, type_name, index } => {
                write!(f, "slot {index} of the `{type_name}` at {address:#x}")
            }
            Self::Stack(index) => write!(f, "slot {index} of a value stack"),
            Self::Offered(index) => write!(f, "offered root {index}"),
            Self::Root => f.write_str("a root"),
        }
    }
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
    /// A root that young pauses pass over holds an object that may move.
    SettledRoot,
}

impl fmt::Display for Corruption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = match self.fault {
            Fault::Dangling => {
                "a reference to no object (was a barrier missed, or was a root missed?)"
            }
            Fault::Header => "a broken object header",
            Fault::Card => "a young reference on a clean card (was a barrier missed?)",
            Fault::RememberedSet => {
                "a reference that its remembered set lacks (was a barrier missed?)"
            }
            Fault::Mark if self.holder.is_some() => {
                "a reference to an object that marking did not reach (was a barrier or a root missed?)"
            }
            Fault::Mark => "a wrong mark",
            Fault::Accounting => "region accounting that does not add up",
            Fault::FreeSpace => "a hole that is not free",
            Fault::SettledRoot => "a root that pauses would miss",
        };
        match (self.holder, self.at) {
            (Some(holder), _) => write!(f, "heap corruption: {holder} holds {fault}"),
            (None, 0) => write!(f, "heap corruption: {fault}, in the roots or totals"),
            (None, at) => write!(f, "heap corruption: {fault}, at offset {at:#x}"),
        }
    }
}

impl core::error::Error for Corruption {}

type Outcome = Result<(), Corruption>;

fn ensure(holds: bool, fault: Fault, at: Addr) -> Outcome {
    if holds { Ok(()) } else { Err(Corruption { fault, at: at.0, holder: None }) }
}

/// What a heap with a young generation should hold.
pub struct Generations<'a> {
    pub eden_regions: u32,
    pub survivor_regions: u32,
    /// Whether old regions may be tracked by now, and whether their remembered sets are complete.
    pub tracks: bool,
    pub has_built: bool,
    pub remsets: &'a mut Remsets,
}

/// Checks a heap that has a young generation, and whose TLABs are retired.
pub fn generational(memory: &Memory, mut generations: Generations<'_>) -> Outcome {
    check_regions(memory, &generations)?;
    check_objects(memory)?;
    let roots = &memory.roots;
    let (mut all, mut changed) = (0, 0);
    // A root may be dropped even now. In this order, that can only lower `all`.
    roots.for_changed(&mut |root| changed += usize::from(target(memory, root).is_some()));
    roots.for_each(memory.words, Addr::NULL, &mut |_, root| {
        all += usize::from(target(memory, root).is_some())
    });
    ensure(all <= changed, Fault::SettledRoot, Addr::NULL)?;
    check_slots(memory, &mut |slot, target| check_card(memory, &mut generations, slot, target))
}

/// Checks a heap that has none.
pub fn swept(memory: &Memory, all_locals: &[ThreadLocals]) -> Outcome {
    let Memory { words, regions, pool, space, .. } = memory;
    let is_plain = |id| {
        matches!(regions[id].role(), Role::Old | Role::Free)
            && pool.is_free(id) == (regions[id].role() == Role::Free)
    };
    regions.ids().try_for_each(|id| ensure(is_plain(id), Fault::Accounting, regions.bottom(id)))?;
    let buffers =
        || all_locals.iter().map(|locals| locals.tlab.rest()).filter(|rest| !rest.is_empty());
    buffers().for_each(|rest| words.write_gap(rest));
    check_objects(memory)?;

    let (mut outcome, mut listed) = (buffers().try_for_each(|rest| check_hole(memory, rest)), 0);
    space.for_each(*words, &mut |hole| {
        (outcome, listed) =
            (outcome.and_then(|()| check_hole(memory, hole)), listed + hole.bytes());
    });
    for locals in all_locals {
        locals.holes.for_each(*words, &mut |hole| {
            outcome = outcome.and_then(|()| check_hole(memory, hole))
        });
    }
    outcome.and(ensure(listed == space.room(), Fault::Accounting, Addr::NULL))
}

fn target(memory: &Memory, root: &PlainU32) -> Option<Addr> {
    // Relaxed: mutators are stopped.
    memory.words.referent(Word(root.load(Relaxed)))
}

/// Whether what is at `at` may be too damaged to walk over.
fn is_skipped(memory: &Memory, at: Addr) -> bool {
    let marks = &memory.marks;
    match marks.is_in(Stage::Complete) {
        true => memory.is_known_dead(at),
        false => marks.has_debris.is_on() && !marks.is_marked(at),
    }
}

/// The object or gap that starts at `at`, or the run to skip there, which ends by `end`.
fn piece(memory: &Memory, at: Addr, end: Addr) -> Result<(Span, Option<Object>), Corruption> {
    let Memory { words, regions, marks, .. } = memory;
    let id = regions.containing(at);
    if regions[id].role() == Role::Old && is_skipped(memory, at) {
        let limit = match marks.is_in(Stage::Complete) {
            true if memory.has_young() => memory.below_tams(id).end,
            true => Addr(marks.swept.get()).min(end),
            false => end,
        };
        return Ok((
            Span { start: at, end: marks.bitmap.next_marked(Span { start: at, end: limit }) },
            None,
        ));
    }
    let header = words.header(at);
    if let Some(end) = header.end_of_gap() {
        ensure(
            !memory.has_young() && at < end && end <= regions.scratch_slot(),
            Fault::Header,
            at,
        )?;
        return Ok((Span { start: at, end }, None));
    }
    ensure(!header.has_failed_evacuation(), Fault::Header, at)?;
    let object = words.object(at);
    let may_cross = regions[id].role() == Role::Old && end == regions.span(id).end;
    let limit = if may_cross { regions.scratch_slot() } else { end };
    ensure((1..=limit - at).contains(&object.bytes), Fault::Header, at)?;
    Ok((object.span(), Some(object)))
}

/// Visits every object, filler and gap that is not to be skipped.
fn walk(memory: &Memory, visit: &mut dyn FnMut(Span, Option<&Object>) -> Outcome) -> Outcome {
    let (regions, mut at) = (&memory.regions, Addr::NULL);
    for id in regions.ids().filter(|&id| regions[id].role() != Role::ContinuesHumongous) {
        let used = regions.used(id);
        // An object may reach only into an old region that knows of it.
        let encloses = regions[id].role() == Role::Old && at.min(regions.span(id).end) <= used.end;
        ensure(at <= used.start || encloses, Fault::Accounting, used.start)?;
        at = at.max(used.start);
        while at < used.end {
            let (span, object) = piece(memory, at, used.end)?;
            if object.is_some() || !is_skipped(memory, at) {
                visit(span, object.as_ref())?;
            }
            at = span.end;
        }
    }
    Ok(())
}

/// Checks each object's layout, and then all that the roots and the objects point to.
fn check_objects(memory: &Memory) -> Outcome {
    walk(memory, &mut |span, object| check_layout(memory, span, object))?;
    // Slots come first. A bad root has often been read from a bad slot, which says more.
    check_slots(memory, &mut |slot, target| check_target(memory, slot, target))?;
    memory.roots.try_for_each_with_kind(memory.words, memory, &mut |kind, target| {
        let holder = Some(match kind {
            RootKind::Stack { slot, .. } => Holder::Stack(slot),
            RootKind::Offered(index) => Holder::Offered(index),
            _ => Holder::Root,
        });
        check_target(memory, Addr::NULL, target).map_err(|found| Corruption { holder, ..found })
    })
}

/// Gives `check` each reference of each object that is not known to be dead, as a slot and its
/// target, and names the holder of the first that fails.
fn check_slots(memory: &Memory, check: &mut dyn FnMut(Addr, Addr) -> Outcome) -> Outcome {
    walk(memory, &mut |span, object| {
        let Some(object) = object.filter(|_| !memory.is_known_dead(span.start)) else {
            return Ok(());
        };
        object.slots.slots().try_for_each(|slot| {
            let Some(target) = memory.words.follow(slot) else { return Ok(()) };
            check(slot, target).map_err(|found| {
                let holder = Some(Holder::Slot {
                    address: memory.words.ptr(object.at).addr(),
                    type_name: object.header.shape().name(),
                    index: (slot - object.slots.start) / WORD,
                });
                Corruption { holder, ..found }
            })
        })
    })
}

fn check_regions(memory: &Memory, generations: &Generations<'_>) -> Outcome {
    let Memory { regions, pool, cards, space, .. } = memory;
    let mut continues = 0;
    for id in regions.ids() {
        let (role, flags) = (regions[id].role(), regions.flags(id));
        let allowed = match role {
            Role::Eden => Flags::YOUNG,
            Role::Survivor => Flags::YOUNG | Flags::AGED,
            Role::Old if generations.tracks => Flags::OPEN | Flags::TRACKED,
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
        && count(Role::Eden) == generations.eden_regions
        && count(Role::Survivor) == generations.survivor_regions
        && cards.to_scan().drain().next().is_none();
    ensure(adds_up, Fault::Accounting, Addr::NULL)?;
    ensure(space.room() == 0, Fault::FreeSpace, Addr::NULL)
}

fn check_layout(memory: &Memory, span: Span, object: Option<&Object>) -> Outcome {
    let Memory { regions, offsets, marks, .. } = memory;
    let id = regions.containing(span.start);
    let is_young = regions.flags(id).contains(Flags::YOUNG);
    let is_marked = marks.is_marked(span.start);
    ensure((!marks.is_in(Stage::Clear) && !is_young) || !is_marked, Fault::Mark, span.start)?;
    // The filler behind an aligned buffer may start in a later region than the buffer.
    if matches!(regions[id].role(), Role::StartsHumongous | Role::ContinuesHumongous) {
        return Ok(());
    }
    // An object must be marked whole or not at all, since the sweep frees each unmarked word.
    let mut own = span.within(regions.span(id));
    if marks.is_in(Stage::Complete) && !memory.has_young() {
        own.end = own.end.min(Addr(marks.swept.get())).max(own.start);
    }
    let is_whole = marks.bitmap.count(own) == if is_marked { own.bytes() } else { 0 };
    ensure(
        is_whole || object.is_none_or(|it| it.header.shape().is_filler()),
        Fault::Mark,
        span.start,
    )?;

    // The verifier looks targets up in the offset table, and fills in what the collector does not.
    let last_entry = Offsets::entry_point(Addr(span.end.0 - WORD));
    if is_young || !memory.has_young() {
        offsets.record(span);
    } else if last_entry >= span.start {
        ensure(offsets.covering(last_entry) == span.start, Fault::Accounting, span.start)?;
    }
    Ok(())
}

/// The object, filler or gap that starts at `target`, unless it is to be skipped.
fn find(memory: &Memory, target: Addr) -> Option<(Span, Option<Object>)> {
    let Memory { regions, offsets, .. } = memory;
    let id = Some(regions.containing(target)).filter(|id| (1..=regions.count()).contains(&id.0))?;
    let (used, entry) = (regions.used(id), Offsets::entry_point(target));
    if !(used.start..used.end).contains(&target) {
        return None;
    }
    let mut at = match regions[id].role() {
        Role::StartsHumongous => used.start,
        _ if is_skipped(memory, entry) => entry,
        _ => offsets.covering(entry),
    };
    while at < target {
        at = piece(memory, at, regions.used(regions.containing(at)).end).ok()?.0.end;
    }
    (at == target).then(|| piece(memory, at, used.end).ok())?
}

fn check_hole(memory: &Memory, hole: Span) -> Outcome {
    let is_gap =
        || find(memory, hole.start).is_some_and(|(span, object)| span == hole && object.is_none());
    // A hole that the sweep has yet to pass must be marked, or it would be listed twice.
    let is_free = !memory.is_known_dead(hole.start) && (is_skipped(memory, hole.start) || is_gap());
    ensure(is_free, Fault::FreeSpace, hole.start)
}

fn check_target(memory: &Memory, slot: Addr, target: Addr) -> Outcome {
    let regions = &memory.regions;
    ensure((1..=regions.count()).contains(&regions.containing(target).0), Fault::Dangling, slot)?;
    ensure(!memory.is_known_dead(target), Fault::Mark, slot)?;
    let is_object = match is_skipped(memory, target) {
        // It may be new, and no walk can find it; but it must not have moved.
        true => memory.words.header(target).forwardee().is_none(),
        false => find(memory, target)
            .and_then(|(_, object)| object)
            .is_some_and(|it| !it.header.shape().is_filler()),
    };
    ensure(is_object, Fault::Dangling, slot)
}

fn check_card(
    memory: &Memory,
    generations: &mut Generations<'_>,
    slot: Addr,
    target: Addr,
) -> Outcome {
    let Memory { regions, cards, .. } = memory;
    let (source, id) = (regions.containing(slot), regions.containing(target));
    let is_built = generations.has_built || regions[id].role() == Role::StartsHumongous;
    if source == id || regions.flags(source).contains(Flags::YOUNG) {
        Ok(())
    } else if regions.flags(id).contains(Flags::YOUNG) {
        ensure(cards.young().contains(slot.card()), Fault::Card, slot)
    } else if regions.flags(id).contains(Flags::TRACKED) && is_built {
        let is_known = cards.dirty.contains(slot.card())
            || generations.remsets.contains(id, slot.card(), source);
        ensure(is_known, Fault::RememberedSet, slot)
    } else {
        Ok(())
    }
}
