//! Entries of weak maps.

use crate::{
    Gc, Object, Ref, Slot, Stored, Value,
    memory::{Shape, WORD},
};

pub const KEY: u32 = WORD;
pub const VALUE: u32 = 2 * WORD;
/// The next ephemeron that waits for its key during marking.
pub const LINK: u32 = 3 * WORD;
/// The size of g1gc's, which have more to hold.
const BYTES: u32 = 8 * WORD;

/// Keeps a value alive for as long as something else keeps the key alive.
pub struct Ephemeron<K> {
    key: Ref<K>,
    value: Slot,
}

impl<K> Ephemeron<K> {
    /// An entry, to be allocated.
    #[inline(always)]
    pub fn new(key: Ref<K>, value: Slot) -> Self {
        Self { key, value }
    }
}

// SAFETY: marking knows these fields by the shape's flag, and writes the link before reading it.
unsafe impl<K: 'static> Object for Ephemeron<K> {
    const SHAPE: &'static Shape = &Shape { is_ephemeron: true, ..Shape::plain::<Self>(BYTES) };

    #[inline(always)]
    unsafe fn initialise(self, at: u32) {
        // SAFETY: the room is ours.
        unsafe {
            Ref::write(at + KEY, self.key.view());
            Slot::write(at + VALUE, self.value.view());
        }
    }
}

impl<'m, K: 'static> Gc<'m, Ephemeron<K>> {
    /// The key and the value, unless the key has died.
    #[inline(always)]
    pub fn entry(self) -> Option<(Gc<'m, K>, Value<'m>)> {
        // SAFETY: an ephemeron is there, and marking clears what it does not keep alive.
        unsafe { Some((Option::<Ref<K>>::read(self.at + KEY)?, Slot::read(self.at + VALUE))) }
    }
}
