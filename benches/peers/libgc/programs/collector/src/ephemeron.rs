//! Entries of weak maps. libgc has no ephemerons, so the key is a disappearing link and the value
//! lives as long as the entry does.

use crate::{
    Gc, Object, Ref, Slot, Stored, Value,
    memory::{Shape, WORD, Word, load, pointer, store},
};
use std::ffi::{c_int, c_void};

/// It holds the complement of the key's address, which libgc does not take for a pointer.
const KEY: Word = WORD;
const VALUE: Word = 2 * WORD;

unsafe extern "C" {
    fn GC_general_register_disappearing_link(link: *mut *mut c_void, to: *const c_void) -> c_int;
}

/// Gives a value for as long as something else keeps the key alive.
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

// SAFETY: both fields lie within the shape's size, and its flag has the object scanned.
unsafe impl<K: 'static> Object for Ephemeron<K> {
    const SHAPE: &'static Shape =
        &Shape { is_ephemeron: true, ..Shape::plain::<Self>(VALUE + WORD) };

    #[inline(always)]
    unsafe fn initialise(self, at: Word) {
        // SAFETY: the room is ours, and the key is the start of one of libgc's objects.
        let status = unsafe {
            store(at + KEY, !self.key.word());
            Slot::write(at + VALUE, self.value.view());
            GC_general_register_disappearing_link(pointer(at + KEY), pointer(self.key.word()))
        };
        assert!(status == 0, "libgc refused a disappearing link");
    }
}

impl<'m, K: 'static> Gc<'m, Ephemeron<K>> {
    /// The key and the value, unless the key has died.
    #[inline(always)]
    pub fn entry(self) -> Option<(Gc<'m, K>, Value<'m>)> {
        // SAFETY: an entry is there, and the collection that finds its key dead clears the link.
        unsafe {
            let hidden = load(self.at + KEY);
            (hidden != 0).then(|| (Gc::new(!hidden), Slot::read(self.at + VALUE)))
        }
    }
}
