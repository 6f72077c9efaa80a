//! G1's two barriers. They keep two invariants:
//!
//! - While marking, every object that was reachable at the snapshot is marked, or reachable from a
//!   grey object. So a store marks what it overwrites: *snapshot at the beginning* (SATB).
//! - Every old slot that points to a young object is on a young card. Every old slot that points
//!   into another, tracked region is on a dirty card or in that region's remembered set.

use crate::{
    base::work,
    heap::{
        Memory,
        addr::{Addr, Span, Word},
        barrier::Noted,
        locals::{Barriers, Marking, ThreadLocals, Written},
        regions::Flags,
    },
};

/// Between cycles, and from the cleanup pause on.
pub static CARDS: Barriers = Barriers { store, after_writing, marking: Marking::Nothing };

/// From the snapshot to the remark.
pub static MARKING: Barriers =
    Barriers { store: shade_and_store, marking: Marking::Snapshot, ..CARDS };

/// From the remark to the cleanup pause.
pub static CLEARING: Barriers = Barriers { marking: Marking::Clearing, ..CARDS };

const WATCHED: Flags = Flags::YOUNG.union(Flags::TRACKED);

fn shade_and_store(locals: &ThreadLocals, slot: Addr, value: Word) {
    match locals.words.follow(slot) {
        Some(old) if !locals.memory.marks.is_marked(old) => log_and_store(locals, slot, value, old),
        _ => store(locals, slot, value),
    }
}

/// It is out of line, so that the usual path saves no registers.
#[inline(never)]
fn log_and_store(locals: &ThreadLocals, slot: Addr, value: Word, old: Addr) {
    locals.shade(old);
    store(locals, slot, value);
}

#[inline(always)]
fn store(locals: &ThreadLocals, slot: Addr, value: Word) {
    let (words, regions) = (locals.words, locals.memory.regions);
    let old = Word(words.read(slot));
    words.store(slot, value);
    if let Some(target) = words.referent_or_null(value)
        && !regions.flags_at(slot).contains(Flags::YOUNG)
        && regions.flags_at(target).intersects(WATCHED)
    {
        post_barrier(locals, slot, target, old);
    }
}

/// Most stores find their card young already, and that path saves no registers. If the `old` value
/// was young too, the store adds no work to the next pause.
#[inline(never)]
fn post_barrier(locals: &ThreadLocals, slot: Addr, target: Addr, old: Word) {
    let Memory { regions, cards, .. } = locals.memory;
    let is_young = |at| regions.flags_at(at).contains(Flags::YOUNG);
    if !is_young(target) || !cards.young().contains(slot.card()) {
        mark_card(locals, slot, target);
    } else if !locals.words.referent_or_null(old).is_some_and(is_young) {
        locals.add_card_work(work::YOUNG_SLOT);
    }
}

#[inline(never)]
fn mark_card(locals: &ThreadLocals, slot: Addr, target: Addr) {
    if locals.memory.remember(slot, target) != Noted::Nothing {
        locals.add_card_work(work::CARD);
    }
}

fn after_writing(locals: &ThreadLocals, mut slots: Span, written: Written) {
    let (words, regions) = (locals.words, locals.memory.regions);
    let watched =
        |value| words.referent(value).filter(|&at| regions.flags_at(at).intersects(WATCHED));
    match written {
        _ if regions.flags_at(slots.start).contains(Flags::YOUNG) => {}
        Written::Anything => slots.slots().for_each(|slot| {
            watched(words.load(slot)).inspect(|&at| post_barrier(locals, slot, at, Word::NULL));
        }),
        Written::Only(value) => {
            let Some(target) = watched(value) else { return };
            locals.add_card_work((slots.words() as usize).saturating_mul(work::YOUNG_SLOT));
            while !slots.is_empty() {
                mark_card(locals, slots.start, target);
                slots.start = slots.start.card().span().end;
            }
        }
    }
}
