//! Reading and writing an object's fields through a bare reference.

use super::{
    gc::Gc,
    object::Object,
    place::Place,
    stored::{Stored, View},
    trace::{Field, Trace},
};

impl<'m, T: Object> Gc<'m, T> {
    /// Reads a field.
    #[inline(always)]
    pub fn get<V: Stored>(self, field: Field<T::Head, V>) -> V::View<'m> {
        // SAFETY: the object is a `T`, and `field` names a `V` in its head.
        unsafe { Place::new(self.locals, self.addr(), field.offsets(T::HEAD_AT)).read::<V>() }
    }

    /// Writes a field, through the barriers.
    ///
    /// # Panics
    ///
    /// If `value` refers into another heap.
    #[inline(always)]
    pub fn set<V: Stored>(self, field: Field<T::Head, V>, value: V::View<'_>) {
        // SAFETY: as in `get`.
        unsafe { Place::new(self.locals, self.addr(), field.offsets(T::HEAD_AT)).write::<V>(value) }
    }
}

impl<'m, T: Trace + Stored> Gc<'m, T> {
    /// Reads the whole object, as is the way with an enum.
    #[inline]
    pub fn load(self) -> View<'m, T> {
        self.get(Field::WHOLE)
    }

    /// Writes the whole object. Panics like [`set`](Self::set).
    #[inline]
    pub fn store(self, value: View<'_, T>) {
        self.set(Field::WHOLE, value);
    }
}
