//! Stored values of several parts: derived types and inline arrays.

use super::{
    bits::Width,
    place::{Access, Layout, Place},
    stored::Stored,
    trace::Trace,
};
use crate::api::{error::Error, heap::mutator::Mutator};
use core::fmt::Debug;

/// The derive's part of [`Stored`], whose items these are.
///
/// # Safety
///
/// Each method covers every field, in the order and at the places that `Trace::LAYOUT` counts.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in the collected heap",
    note = "the documentation of `Stored` lists what can"
)]
#[allow(clippy::missing_safety_doc, reason = "`Stored` has the contracts")]
pub unsafe trait Inline: Trace {
    type View<'m>: Copy + Debug + PartialEq;

    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Self::View<'m>;
    fn from_view(view: Self::View<'_>) -> Result<Self, Error>;
    fn is_in(view: Self::View<'_>, access: Access<'_>) -> bool;
    unsafe fn load_from_place(place: Place<'_>) -> Option<Self::View<'_>>;
    unsafe fn store_to_place(place: Place<'_>, view: Self::View<'_>);
}

#[diagnostic::do_not_recommend]
impl<T: Inline> Stored for T {
    type View<'m> = T::View<'m>;
    const WIDTH: Width = Width::Compound;
    const LAYOUT: Layout = <T as Trace>::LAYOUT;

    #[inline(always)]
    fn from_view(view: T::View<'_>) -> Result<Self, Error> {
        Inline::from_view(view)
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(self, mutator)
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> T::View<'m> {
        // SAFETY: the contracts are the same.
        unsafe { Inline::peek_view(self, access) }
    }

    #[inline(always)]
    fn is_in(view: T::View<'_>, access: Access<'_>) -> bool {
        <T as Inline>::is_in(view, access)
    }

    #[inline(always)]
    unsafe fn load_from_place(place: Place<'_>) -> Option<T::View<'_>> {
        // SAFETY: as in `peek_view`.
        unsafe { <T as Inline>::load_from_place(place) }
    }

    #[inline(always)]
    unsafe fn store_to_place(place: Place<'_>, view: T::View<'_>) {
        // SAFETY: as in `peek_view`.
        unsafe { <T as Inline>::store_to_place(place, view) }
    }
}

// SAFETY: it has no fields.
unsafe impl Inline for () {
    type View<'m> = ();

    unsafe fn peek_view(&self, _: Access<'_>) {}

    fn from_view((): ()) -> Result<(), Error> {
        Ok(())
    }

    fn is_in((): (), _: Access<'_>) -> bool {
        true
    }

    unsafe fn load_from_place(_: Place<'_>) -> Option<()> {
        Some(())
    }

    unsafe fn store_to_place(_: Place<'_>, (): ()) {}
}

/// All the items, or `None` if one is missing.
fn all_of<T, const N: usize>(items: [Option<T>; N]) -> Option<[T; N]> {
    // SAFETY: each has just been found to be there.
    items.iter().all(Option::is_some).then(|| items.map(|it| unsafe { it.unwrap_unchecked() }))
}

/// The elements are packed.
impl<V: Stored, const N: usize> Stored for [V; N] {
    type View<'m> = [V::View<'m>; N];
    const WIDTH: Width = Width::Compound;
    const LAYOUT: Layout = V::LAYOUT.times(N);

    fn from_view(view: Self::View<'_>) -> Result<Self, Error> {
        all_of(view.map(|element| V::from_view(element).ok())).ok_or(Error::RootTableFull)
    }

    #[inline]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.iter().all(|element| element.belongs_to(mutator))
    }

    #[inline]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Self::View<'m> {
        // SAFETY: the caller's promise covers each element.
        core::array::from_fn(|index| unsafe { self[index].peek_view(access) })
    }

    #[inline]
    fn is_in(view: Self::View<'_>, access: Access<'_>) -> bool {
        view.iter().all(|&element| V::is_in(element, access))
    }

    #[inline]
    unsafe fn load_from_place(place: Place<'_>) -> Option<Self::View<'_>> {
        // SAFETY: as in `peek_view`.
        all_of(core::array::from_fn(|index| unsafe {
            V::load_from_place(place.skip(V::LAYOUT.times(index)))
        }))
    }

    #[inline]
    unsafe fn store_to_place(place: Place<'_>, view: Self::View<'_>) {
        for (index, element) in view.into_iter().enumerate() {
            // SAFETY: as in `peek_view`.
            unsafe { V::store_to_place(place.skip(V::LAYOUT.times(index)), element) }
        }
    }
}
