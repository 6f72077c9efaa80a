//! Bare references.

use crate::heap::{
    addr::{Addr, Word},
    locals::ThreadLocals,
};
use core::{
    fmt::{self, Debug},
    marker::PhantomData,
    num::NonZeroU32,
};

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
// The reference comes first, so that an `Option` uses its zero for `None`, as a slot does. Were it
// `locals`, the compiler would lose track of that at each reference read, and check it again.
#[repr(C)]
pub struct Gc<'m, T> {
    reference: NonZeroU32,
    pub(crate) locals: &'m ThreadLocals,
    /// Invariant in `T`, and tied to its thread.
    _type: PhantomData<*mut T>,
}

#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn wrong_heap() -> ! {
    panic!("a reference was used with another heap")
}

impl<'m, T> Gc<'m, T> {
    /// # Safety
    ///
    /// A live `T` of the heap of `locals` is at `at`, and the mutator stays borrowed for `'m`.
    #[inline(always)]
    pub(crate) unsafe fn new(locals: &'m ThreadLocals, at: Addr) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::from_word(locals, locals.words.reference(at)) }
    }

    /// # Safety
    ///
    /// As for [`new`](Self::new), of the object that `word` refers to.
    #[inline(always)]
    pub(crate) unsafe fn from_word(locals: &'m ThreadLocals, word: Word) -> Self {
        // SAFETY: a reference to an object is not null.
        Self { reference: unsafe { NonZeroU32::new_unchecked(word.0) }, locals, _type: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn word(self) -> Word {
        Word(self.reference.get())
    }

    #[inline(always)]
    pub(crate) fn addr(self) -> Addr {
        self.locals.words.dereference(self.word())
    }

    /// A thread has one `ThreadLocals` in a heap, so a different one means another heap.
    #[inline(always)]
    pub(crate) fn address_in(self, locals: &ThreadLocals) -> Addr {
        if !core::ptr::eq(self.locals, locals) {
            wrong_heap();
        }
        self.addr()
    }

    /// # Safety
    ///
    /// The object has the layout of a `U`, and stays valid whatever a `Gc<U>` does to it.
    #[inline(always)]
    pub(crate) unsafe fn cast<U>(self) -> Gc<'m, U> {
        // SAFETY: the caller's promise.
        unsafe { Gc::from_word(self.locals, self.word()) }
    }

    /// Forgets its type.
    #[inline(always)]
    pub fn into_any(self) -> Gc<'m, Any> {
        // SAFETY: every object is an `Any`.
        unsafe { self.cast() }
    }

    /// A 31-bit hash of the object's identity, which stays the same when it moves.
    /// An object that has been asked for one grows by four bytes at its next move.
    pub fn identity_hash(self) -> u32 {
        self.locals.memory.identity_hash(self.addr())
    }

    /// The name of its type, for messages.
    pub fn type_name(self) -> &'static str {
        self.locals.words.header(self.addr()).shape().name()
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
        self.word() == other.word() && core::ptr::eq(self.locals, other.locals)
    }
}

impl<T> Eq for Gc<'_, T> {}

/// Shows the type and where the object is at present.
impl<T> fmt::Debug for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{:#x}", self.type_name(), self.addr().0)
    }
}
