//! What a field or an array element can be.

use super::{
    bits::{Bits, Width},
    gc::{Gc, wrong_heap},
    handle::{Ref, Spare},
    place::{Access, Layout, Place},
};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    base::seqlock::SeqLock,
    heap::{
        addr::{Addr, Span, WORD, Word},
        company::Shared,
        locals::ThreadLocals,
    },
};
use core::fmt::Debug;

/// What reading a `V` gives, and writing one takes: a `V` with a bare [`Gc`] for each [`Ref`].
pub type View<'m, V> = <V as Stored>::View<'m>;

/// The type of a field or an array element:
///
/// | type | its [`View`] |
/// | --- | --- |
/// | an integer up to 64 bits, `f32`, `f64`, `bool`, `char`, `()` | itself |
/// | [`Ref<T>`] | [`Gc<T>`] |
/// | [`Slot`](crate::Slot) | [`Value`](crate::Value) |
/// | an enum `E` that derives [`Trace`](crate::Trace) | `EView`, which the derive adds |
/// | a struct `S` that does | `View<S>`, which has the same fields |
/// | `Option<Ref<T>>` | `Option<Gc<T>>` |
/// | `[V; N]` | the same of `V`'s view |
///
/// Threads may race on any of them, and a read gives only a value that was written. While several
/// mutators are attached, a compound or a 64-bit number is written inside the port's critical
/// section, so keep those small. A mutator that is alone takes no lock.
///
/// Only the derive can implement it, and it gives away no root's cell:
///
/// ```compile_fail,E0061
/// fn cell(root: g1gc::Ref<g1gc::Any>) {
///     g1gc::Stored::into_cell(root);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in the collected heap",
    note = "a field is a number, `bool`, `char`, `Ref<T>`, `Option<Ref<T>>`, `Slot`, a type that \
            derives `Trace`, or an array of one",
    note = "for a `Box`, `String`, `Vec` or `HashMap`, use a `Ref` to what was boxed, or to a `Str`, a `Vector` \
            or a `Map`; for a tuple, a tuple struct; for a function, its index in a table; for any other `Option`, an enum of your own; and \
            for anything else, `Ref<Native<T>>`"
)]
pub trait Stored: Sized + 'static {
    /// What reading one gives, and writing one takes.
    type View<'m>: Copy + Debug + PartialEq;

    /// Its view, until the mutator's next chance to collect.
    ///
    /// # Panics
    ///
    /// If it holds a [`Ref`] of another heap.
    #[inline(always)]
    fn view<'m>(&self, mutator: &'m Mutator) -> Self::View<'m> {
        if !self.belongs_to(mutator) {
            wrong_heap();
        }
        // SAFETY: its roots are this mutator's.
        unsafe { self.peek_view(Access(mutator.locals())) }
    }

    /// Roots what a view refers to, so that it can be kept across an allocation. So
    /// `V::from_view(value.view(&m))` copies a value.
    fn from_view(view: Self::View<'_>) -> Result<Self, Error>;

    #[doc(hidden)]
    const WIDTH: Width;

    #[doc(hidden)]
    const LAYOUT: Layout = Self::WIDTH.layout();

    /// Its room as a field, which is whole words. The derive reaches a field's type only through
    /// this trait's items, so its errors for a wrong type are all alike, and the compiler shows one.
    #[doc(hidden)]
    const FIELD: Layout = Layout { data: Self::LAYOUT.data.next_multiple_of(WORD), ..Self::LAYOUT };

    /// Writes it into a new object, and gives up the cell of its root, if it has just one.
    ///
    /// # Safety
    ///
    /// The place is for a `Self`, and it belongs to that mutator.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn initialise(self, place: Place<'_>) -> Spare {
        // SAFETY: the caller's promise.
        unsafe { Self::store_to_place(place, self.peek_view(Access(place.locals))) };
        self.into_cell(place.locals)
    }

    /// Whether it takes several accesses, so that another thread could come between them.
    #[doc(hidden)]
    const IS_WIDE: bool =
        matches!(Self::WIDTH, Width::Double | Width::Compound) && Self::LAYOUT.bytes() > 0;

    /// Whether it has the same bytes in the heap as its view has outside.
    #[doc(hidden)]
    const IS_PLAIN: bool = false;

    /// `false` if it has a root of another mutator.
    #[doc(hidden)]
    fn belongs_to(&self, _mutator: &Mutator) -> bool {
        true
    }

    /// # Safety
    ///
    /// It belongs to that mutator.
    #[doc(hidden)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Self::View<'m>;

    /// Safe code could write anything into the cell, so this asks for a `ThreadLocals`, which safe
    /// code cannot get.
    #[doc(hidden)]
    #[inline(always)]
    fn into_cell(self, _locals: &ThreadLocals) -> Spare {
        None
    }

    /// `false` if it refers into another heap.
    #[doc(hidden)]
    fn is_in(_view: Self::View<'_>, _access: Access<'_>) -> bool {
        true
    }

    /// Unless it is a compound.
    #[doc(hidden)]
    fn bits(_view: Self::View<'_>) -> Bits {
        Bits(0)
    }

    /// Undoes `bits`. `None` for a null that a `Self` cannot hold.
    ///
    /// # Safety
    ///
    /// Unless the result is thrown away, `bits` is zero or what a `Self` in this heap holds now.
    #[doc(hidden)]
    unsafe fn decode(_bits: Bits, _locals: &ThreadLocals) -> Option<Self::View<'_>> {
        None
    }

    /// Reads its words one by one, and follows none. `None` if they make no `Self`.
    ///
    /// # Safety
    ///
    /// The place has its layout. Unless the result is thrown away, it holds a `Self` or null slots.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn load_from_place(place: Place<'_>) -> Option<Self::View<'_>> {
        // SAFETY: the caller's promise.
        unsafe { Self::decode(place.load_bits(Self::WIDTH), place.locals) }
    }

    /// # Safety
    ///
    /// The place is for a `Self`, and the view is of its heap.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn store_to_place(place: Place<'_>, view: Self::View<'_>) {
        // SAFETY: the caller's promise.
        unsafe { place.store_bits(Self::WIDTH, Self::bits(view)) }
    }
}

impl<T: 'static> Stored for Ref<T> {
    type View<'m> = Gc<'m, T>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn from_view(view: Gc<'_, T>) -> Result<Self, Error> {
        view.hold()
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.is_owned_by(mutator.locals())
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Gc<'m, T> {
        // SAFETY: it roots a `T` in that heap.
        unsafe { Gc::from_word(access.0, self.word()) }
    }

    #[inline(always)]
    fn into_cell(self, _: &ThreadLocals) -> Spare {
        Some(Ref::into_cell(self))
    }

    #[inline(always)]
    fn is_in(view: Gc<'_, T>, access: Access<'_>) -> bool {
        core::ptr::eq(view.locals, access.0)
    }

    #[inline(always)]
    fn bits(view: Gc<'_, T>) -> Bits {
        view.word().into()
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Gc<'_, T>> {
        // SAFETY: a slot of this type holds a live `T`, unless it is null.
        (bits.word() != Word::NULL).then(|| unsafe { Gc::from_word(locals, bits.word()) })
    }
}

impl<T: 'static> Stored for Option<Ref<T>> {
    type View<'m> = Option<Gc<'m, T>>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn from_view(view: Option<Gc<'_, T>>) -> Result<Self, Error> {
        view.map(Gc::hold).transpose()
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.as_ref().is_none_or(|root| root.belongs_to(mutator))
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Option<Gc<'m, T>> {
        // SAFETY: the caller's promise.
        self.as_ref().map(|root| unsafe { root.peek_view(access) })
    }

    #[inline(always)]
    fn into_cell(self, _: &ThreadLocals) -> Spare {
        self.map(Ref::into_cell)
    }

    #[inline(always)]
    fn is_in(view: Option<Gc<'_, T>>, access: Access<'_>) -> bool {
        view.is_none_or(|object| Ref::is_in(object, access))
    }

    #[inline(always)]
    fn bits(view: Option<Gc<'_, T>>) -> Bits {
        view.map_or(Word::NULL.into(), Ref::bits)
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Self::View<'_>> {
        // SAFETY: the caller's promise.
        Some(unsafe { Ref::decode(bits, locals) })
    }
}

impl<'m> Place<'m> {
    /// Reads a value whole. No thread can be half-way through changing it.
    ///
    /// # Safety
    ///
    /// A `V` is here, in a live object of this heap.
    #[inline(always)]
    pub(crate) unsafe fn read<V: Stored>(self) -> V::View<'m> {
        // SAFETY: the caller's promise, and a value of one word is written in one step.
        unsafe {
            match V::IS_WIDE && self.locals.may_have_company() {
                true => Self::read_in_company::<V>(self.locals, self.at, self.offsets),
                false => self.read_unlocked::<V>(),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read), and no other thread is writing the value.
    #[inline(always)]
    pub(crate) unsafe fn read_unlocked<V: Stored>(self) -> V::View<'m> {
        // SAFETY: the caller's promise, and a whole `V` has no null where it needs an object.
        unsafe { V::load_from_place(self).unwrap_unchecked() }
    }

    /// Writes a value through the barriers. Panics if it refers into another heap.
    ///
    /// # Safety
    ///
    /// The place is for a `V`, in a live object of this heap, and no other thread is using it.
    #[inline(always)]
    pub(crate) unsafe fn write_unlocked<V: Stored>(self, view: V::View<'_>) {
        if !V::is_in(view, Access(self.locals)) {
            wrong_heap();
        }
        // SAFETY: the caller's promise, and the view is of this heap.
        unsafe { V::store_to_place(self, view) }
    }

    /// It takes the place in parts, which travel in registers.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read).
    #[cold]
    #[inline(never)]
    unsafe fn read_in_company<V: Stored>(
        locals: &'m ThreadLocals,
        at: Addr,
        offsets: Layout,
    ) -> V::View<'m> {
        // SAFETY: the caller's promise.
        let load = || unsafe { V::load_from_place(Self::new(locals, at, offsets)) };
        // The lock does no harm to a mutator that finds itself alone again.
        locals.must_lock(Shared::Values);
        // SAFETY: a whole `V` has no null where it needs an object.
        unsafe { SeqLock::of(at.0).read(locals.memory.port, load).unwrap_unchecked() }
    }

    /// Writes a value whole, through the barriers. Panics if it refers into another heap.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read).
    #[inline(always)]
    pub(crate) unsafe fn write<V: Stored>(self, view: V::View<'_>) {
        if !V::is_in(view, Access(self.locals)) {
            wrong_heap();
        }
        // SAFETY: the caller's promise, and the view is of this heap.
        unsafe {
            match V::IS_WIDE && self.locals.may_have_company() {
                true => Self::write_in_company::<V>(self.locals, self.at, self.offsets, view),
                false => V::store_to_place(self, view),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read), and the view is of this heap.
    #[cold]
    #[inline(never)]
    unsafe fn write_in_company<V: Stored>(
        locals: &'m ThreadLocals,
        at: Addr,
        offsets: Layout,
        view: V::View<'_>,
    ) {
        let _held = locals.lock_value(at);
        // SAFETY: the caller's promise.
        unsafe { V::store_to_place(Self::new(locals, at, offsets), view) }
    }

    /// Loads a field, and moves past it.
    ///
    /// # Safety
    ///
    /// As for [`Stored::load_from_place`].
    #[inline(always)]
    pub unsafe fn take<V: Stored>(&mut self) -> Option<V::View<'m>> {
        let field = core::mem::replace(self, self.skip(V::FIELD));
        // SAFETY: the caller's promise.
        unsafe { V::load_from_place(field) }
    }

    /// Stores a field, and moves past it.
    ///
    /// # Safety
    ///
    /// As for [`Stored::store_to_place`].
    #[inline(always)]
    pub unsafe fn put<V: Stored>(&mut self, view: V::View<'_>) {
        let field = core::mem::replace(self, self.skip(V::FIELD));
        // SAFETY: the caller's promise.
        unsafe { V::store_to_place(field, view) }
    }

    /// Starts storing a variant: writes its `tag`, and empties the slots that it does not use.
    ///
    /// Data and slots never share a word, and each slot goes through the barriers. So whatever part
    /// of a change the marker sees, it reads only references, and loses none.
    ///
    /// # Safety
    ///
    /// An enum with the layout `whole` is here, and `variant` covers its tag and that variant's
    /// fields.
    #[inline(always)]
    pub unsafe fn put_tag(&mut self, tag: u32, variant: Layout, whole: Layout) {
        if self.is_new {
            // A reader that races with a later change may look at any of the data.
            let data = Span::new(self.at + self.offsets.data, whole.data);
            data.slots().for_each(|word| self.locals.words.write(word, 0));
        }
        // SAFETY: the caller's promise.
        unsafe {
            self.skip(variant).empty_slots(whole.slots - variant.slots);
            self.put::<u32>(tag);
        }
    }
}
