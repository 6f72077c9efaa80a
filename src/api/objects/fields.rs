//! Reading and writing an object's fields through a bare reference.

use super::{
    gc::Gc,
    object::Object,
    place::Place,
    stored::{Stored, View},
    trace::{Field, Trace},
};

/// A [`Field`], and nothing else. [`Gc::get`] asks for it only to explain a call with a key or an
/// index.
#[diagnostic::on_unimplemented(
    message = "`get` reads a field of this object, and `{Self}` names none",
    label = "expected a constant of the object's own type, such as `Link::NEXT`",
    note = "for a map, write `lookup(key)`; for a vector or an array, `at(index)`"
)]
pub trait NamesField<T, V> {
    fn into_field(self) -> Field<T, V>;
}

#[diagnostic::do_not_recommend]
impl<T, V> NamesField<T, V> for Field<T, V> {
    #[inline(always)]
    fn into_field(self) -> Self {
        self
    }
}

impl<'m, T: Object> Gc<'m, T> {
    /// Reads a field.
    #[inline(always)]
    pub fn get<V: Stored>(self, field: impl NamesField<T::Head, V>) -> V::View<'m> {
        let offsets = field.into_field().offsets(T::HEAD_AT);
        // SAFETY: the object is a `T`, and `field` names a `V` in its head.
        unsafe { Place::new(self.locals, self.addr(), offsets).read::<V>() }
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
