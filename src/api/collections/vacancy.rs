//! Elements that may be vacant, for the unused end of a vector.

use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array,
            bits::{Bits, Width},
            data::Data,
            gc::Gc,
            place::{Access, Layout, Place},
            stored::Stored,
        },
    },
    heap::locals::ThreadLocals,
};

/// Like an `Option<E>`, but with no tag: a vacancy only has its slots null, so it keeps nothing
/// alive. It reads as `None` if that is no valid `E`, and else as some arbitrary one.
pub struct OrVacant<E>(Option<E>);

impl<E> OrVacant<E> {
    pub const VACANT: Self = Self(None);
}

impl<E: Stored> Stored for OrVacant<E> {
    type View<'m> = Option<E::View<'m>>;
    const WIDTH: Width = E::WIDTH;
    const LAYOUT: Layout = E::LAYOUT;

    fn from_view(view: Self::View<'_>) -> Result<Self, Error> {
        view.map(E::from_view).transpose().map(Self)
    }

    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.0.as_ref().is_none_or(|element| element.belongs_to(mutator))
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Self::View<'m> {
        // SAFETY: the caller's promise.
        self.0.as_ref().map(|element| unsafe { element.peek_view(access) })
    }

    #[inline(always)]
    fn is_in(view: Self::View<'_>, access: Access<'_>) -> bool {
        view.is_none_or(|element| E::is_in(element, access))
    }

    #[inline(always)]
    fn bits(view: Self::View<'_>) -> Bits {
        view.map_or(Bits(0), E::bits)
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Self::View<'_>> {
        // SAFETY: they are an `E`'s, or zero.
        Some(unsafe { E::decode(bits, locals) })
    }

    #[inline(always)]
    unsafe fn load_from_place(place: Place<'_>) -> Option<Self::View<'_>> {
        // SAFETY: an `E` is there, but that its slots may be null. A new array's data is zero.
        Some(unsafe { E::load_from_place(place) })
    }

    #[inline(always)]
    unsafe fn store_to_place(place: Place<'_>, view: Self::View<'_>) {
        // SAFETY: the caller's promise.
        unsafe {
            match view {
                Some(element) => E::store_to_place(place, element),
                None => place.empty_slots(E::LAYOUT.slots),
            }
        }
    }
}

/// Numbers have no slots, so none is ever missing.
pub fn numbers<E: Data>(elements: Gc<'_, Array<OrVacant<E>>>) -> Gc<'_, Array<E>> {
    // SAFETY: the two have one layout, and each element is zero or was written as an `E`.
    unsafe { elements.cast() }
}
