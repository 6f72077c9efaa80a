//! The barrier of incremental-update marking, which the plans without a young generation use.
//!
//! It keeps one invariant: no scanned slot points to a white object. So a store into a marked object
//! marks what it *inserts* (Dijkstra). A store into a white object does not, since the marker will
//! see that slot if it ever reaches the object. New objects are white, and those that die before
//! marking ends are freed by the same cycle.

use crate::heap::{
    addr::{Addr, Span, Word},
    locals::{Barriers, Marking, ThreadLocals},
    marks::Marked,
};

/// From the start of marking to the remark.
pub static MARKING: Barriers = Barriers { store, ..WATCHING };

/// The same in a cycle that is [watched](crate::heap::Memory::is_watched).
pub static WATCHING: Barriers = Barriers {
    store: |locals, slot, value| {
        locals.words.store(slot, value);
        catch_up(locals, slot, value);
    },
    after_writing: |locals, slots, _| {
        slots.slots().for_each(|slot| catch_up(locals, slot, locals.words.load(slot)));
    },
    marking: Marking::Nothing,
};

/// From the remark to the start of the sweep.
pub static CLEARING: Barriers = Barriers { marking: Marking::Clearing, ..WATCHING };

/// Does for a slot that has changed what the marker may have done for it before.
#[inline]
fn catch_up(locals: &ThreadLocals, slot: Addr, value: Word) {
    if let Some(target) = locals.words.referent(value)
        && (!locals.bitmap.is_marked(target) || locals.memory.logs_slots())
        && locals.bitmap.is_marked_by_now(slot)
    {
        locals.memory.log_slot(slot, target);
        locals.shade(target);
    }
}

/// The same for the usual case, with no call but at its end.
fn store(locals: &ThreadLocals, slot: Addr, value: Word) {
    let (words, bitmap) = (locals.words, locals.bitmap);
    words.store(slot, value);
    if let Some(target) = words.referent(value)
        && !bitmap.is_marked(target)
        && bitmap.is_marked_by_now(slot)
    {
        match bitmap.mark_plain(words, target) {
            Marked::Black { bytes } => locals.grey.count(bytes),
            Marked::Grey { bytes, .. } => {
                locals.grey.count(bytes);
                locals.grey.push(locals.memory, target);
            }
            Marked::Long { bytes } => mark_long(locals, Span::new(target, bytes)),
            Marked::Nothing => locals.shade(target),
            Marked::Undiscovered => discover(locals, target),
        }
    }
}

#[cold]
#[inline(never)]
fn discover(locals: &ThreadLocals, object: Addr) {
    if !locals.memory.discover(object).is_empty() {
        locals.grey.push(locals.memory, object);
    }
}

#[inline(never)]
fn mark_long(locals: &ThreadLocals, object: Span) {
    locals.grey.count(locals.memory.mark_long(object));
}
