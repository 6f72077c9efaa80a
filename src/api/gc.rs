//! Bare references.

use super::{
    error::Error,
    handle::{Ref, Root},
    object::Object,
    place::Place,
    stored::{Stored, View},
    trace::{Field, Trace},
};
use crate::memory::{addr::Addr, locals::ThreadLocals};
use core::{any::TypeId, fmt, marker::PhantomData};

/// An object of any type. See [`Gc::downcast`].
#[derive(Debug)]
pub enum Any {}

/// A bare reference to an object. It costs nothing, and holding one proves that no collection can
/// happen: it borrows the [`Mutator`](crate::Mutator).
///
/// Two are equal if they refer to the same object.
///
/// ```
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// #[derive(g1gc::Trace)]
/// struct Counter {
///     hits: u32,
/// }
///
/// let root = m.alloc(Counter { hits: 1 })?;
/// let counter = root.get(&m);
/// // The derive names each field with a constant.
/// counter.set(Counter::HITS, counter.get(Counter::HITS) + 1);
/// assert_eq!(counter.get(Counter::HITS), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Gc<'m, T> {
    pub(super) locals: &'m ThreadLocals,
    pub(super) at: Addr,
    /// Invariant in `T`, and tied to its thread.
    _type: PhantomData<*mut T>,
}

#[cold]
#[inline(never)]
#[track_caller]
pub(super) fn wrong_heap() -> ! {
    panic!("a reference was used with another heap")
}

impl<'m, T> Gc<'m, T> {
    /// # Safety
    ///
    /// A live `T` of the context's heap is at `at`, and the mutator stays borrowed for `'m`.
    #[inline(always)]
    pub(super) unsafe fn new(locals: &'m ThreadLocals, at: Addr) -> Self {
        Self { locals, at, _type: PhantomData }
    }

    /// A thread has one context in a heap, so another context means another heap.
    #[inline(always)]
    pub(super) fn address_in(self, locals: &ThreadLocals) -> Addr {
        if !core::ptr::eq(self.locals, locals) {
            wrong_heap();
        }
        self.at
    }

    /// A scoped root for it, to keep it across an allocation.
    #[inline(always)]
    pub fn hold(self) -> Result<Ref<T>, Error> {
        // SAFETY: `self` proves it.
        unsafe { Ref::new(self.locals, self.at) }
    }

    /// An owned root for it, which can go to another thread.
    pub fn root(self) -> Result<Root<T>, Error> {
        Root::new(self)
    }

    /// Forgets its type.
    #[inline(always)]
    pub fn into_any(self) -> Gc<'m, Any> {
        // SAFETY: every object is an `Any`.
        unsafe { Gc::new(self.locals, self.at) }
    }

    /// A 31-bit hash of the object's identity, which stays the same when it moves.
    /// An object that has been asked for one grows by four bytes at its next move.
    pub fn identity_hash(self) -> u32 {
        self.locals.memory.identity_hash(self.at)
    }

    /// The name of its type, for messages.
    pub fn type_name(self) -> &'static str {
        self.locals.words.header(self.at).shape().name()
    }
}

impl<'m, T: Object> Gc<'m, T> {
    /// Reads a field.
    #[inline(always)]
    pub fn get<V: Stored>(self, field: Field<T::Head, V>) -> V::View<'m> {
        // SAFETY: the object is a `T`, and `field` names a `V` in its head.
        unsafe { Place::new(self.locals, self.at, field.offsets(T::HEAD_AT)).read::<V>() }
    }

    /// Writes a field, through the barriers.
    ///
    /// # Panics
    ///
    /// If `value` refers into another heap.
    #[inline(always)]
    pub fn set<V: Stored>(self, field: Field<T::Head, V>, value: V::View<'_>) {
        // SAFETY: as in `get`.
        unsafe { Place::new(self.locals, self.at, field.offsets(T::HEAD_AT)).write::<V>(value) }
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

impl<'m> Gc<'m, Any> {
    /// The same object as a `T`, if it is one.
    #[inline]
    pub fn downcast<T: Object>(self) -> Option<Gc<'m, T>> {
        let is_one = self.locals.words.header(self.at).shape().id == TypeId::of::<T>();
        // SAFETY: only a `T` has a shape with its id.
        is_one.then(|| unsafe { Gc::new(self.locals, self.at) })
    }
}

impl<T> Clone for Gc<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gc<'_, T> {}

impl<T> PartialEq for Gc<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.at == other.at && core::ptr::eq(self.locals, other.locals)
    }
}

impl<T> Eq for Gc<'_, T> {}

/// Shows the type and where the object is at present.
impl<T> fmt::Debug for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{:#x}", self.type_name(), self.at.0)
    }
}
