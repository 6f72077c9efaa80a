//! Roots: references that keep an object alive and follow it when it moves.

use super::gc::{Any, Gc, wrong_heap};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::{
        Memory,
        addr::Word,
        locals::ThreadLocals,
        roots::{self, RootCell},
    },
};
use core::{
    fmt,
    marker::PhantomData,
    mem::{ManuallyDrop, offset_of},
    ptr,
};

/// A scoped root: a few instructions to make or drop, in any order, and tied to its thread.
///
/// As the type of a field or an element, it declares a slot that the collector traces.
///
/// ```
/// # use g1gc::{Collection, Ref, Trace};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// #[derive(Trace)]
/// struct Link {
///     next: Option<Ref<Link>>,
/// }
///
/// let tail = m.alloc(Link { next: None })?;
/// // Allocating consumes the roots in the value. `hold` makes a second one.
/// let next = Some(tail.get(&m).hold()?);
/// let head = m.alloc(Link { next })?;
/// m.collect(Collection::Full);
/// assert_eq!(head.get(&m).get(Link::NEXT), Some(tail.get(&m)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[repr(transparent)]
pub struct Ref<T> {
    /// Its owner is a [`ThreadLocals`], or an estate while the thread has no mutator. No other
    /// thread gets either while the cell is in use.
    cell: &'static RootCell,
    _type: PhantomData<*mut T>,
}

impl<T> Ref<T> {
    /// # Safety
    ///
    /// `word` refers to a live `T` of the heap of `locals`, and `locals` is this thread's.
    #[inline(always)]
    pub(crate) unsafe fn new(locals: &ThreadLocals, word: Word) -> Result<Self, Error> {
        let cell = match locals.roots.ready() {
            Some(free) => locals.roots.occupy(free, locals, word),
            None => occupy_slowly(locals, word).ok_or(Error::RootTableFull)?,
        };
        Ok(Self { cell, _type: PhantomData })
    }

    /// # Safety
    ///
    /// As for [`new`](Self::new), and `cell` came from [`into_cell`](Self::into_cell) with the same
    /// `locals`.
    #[inline(always)]
    pub(crate) unsafe fn in_cell(cell: &'static RootCell, word: Word) -> Self {
        cell.set(word);
        Self { cell, _type: PhantomData }
    }

    /// # Safety
    ///
    /// `cell` holds a live `T`, its owner is this thread's `ThreadLocals`, and no other root has
    /// it.
    #[inline(always)]
    pub(crate) unsafe fn from_cell(cell: &'static RootCell) -> Self {
        Self { cell, _type: PhantomData }
    }

    /// Its cell, still in use.
    #[inline(always)]
    pub(crate) fn into_cell(self) -> &'static RootCell {
        ManuallyDrop::new(self).cell
    }

    pub(crate) fn cell(&self) -> &RootCell {
        self.cell
    }

    #[inline(always)]
    pub(crate) fn word(&self) -> Word {
        self.cell.get()
    }

    #[inline(always)]
    pub(crate) fn is_owned_by(&self, locals: &ThreadLocals) -> bool {
        ptr::eq(self.cell.owner(), locals)
    }

    #[inline(always)]
    fn check_owner(&self, locals: &ThreadLocals) {
        if !self.is_owned_by(locals) {
            wrong_heap();
        }
    }

    /// The object, until the mutator's next chance to collect.
    ///
    /// # Panics
    ///
    /// If `mutator` belongs to another heap.
    #[inline(always)]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Gc<'m, T> {
        self.check_owner(mutator.locals());
        // SAFETY: the cell roots a `T` in this heap, and the mutator is borrowed.
        unsafe { Gc::from_word(mutator.locals(), self.word()) }
    }

    /// Makes it root another object instead.
    ///
    /// # Panics
    ///
    /// If `object` belongs to another heap.
    #[inline(always)]
    pub fn set(&mut self, object: Gc<'_, T>) {
        self.check_owner(object.locals);
        self.cell.set(object.word());
    }

    /// Forgets its type.
    #[inline(always)]
    pub fn into_any(self) -> Ref<Any> {
        Ref { cell: self.into_cell(), _type: PhantomData }
    }
}

#[cold]
#[inline(never)]
fn occupy_slowly(locals: &ThreadLocals, word: Word) -> Option<&'static RootCell> {
    locals.stock_roots().then(|| locals.hold(word)).flatten()
}

impl<T> Drop for Ref<T> {
    #[inline(always)]
    fn drop(&mut self) {
        let list = self.cell.owner::<u8>().wrapping_add(offset_of!(ThreadLocals, roots));
        // SAFETY: either kind of owner has its list there, and the heap cannot close before this.
        roots::push_onto(unsafe { &*list.cast() }, self.cell);
    }
}

/// An owned root: it can be kept in a `static`, held across `.await`, sent to another thread, and
/// dropped anywhere, in an interrupt handler too.
///
/// ```
/// # use g1gc::Array;
/// # use std::thread;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let message = m.alloc(Array::new(4, 7u8))?.get(&m).root()?;
/// drop(m);
/// let read = move || heap.attach().map(|m| message.get(&m).at(0));
/// assert_eq!(thread::spawn(read).join().unwrap()?, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Root<T> {
    /// Its owner is the heap's [`Memory`].
    pub(crate) cell: &'static RootCell,
    _type: PhantomData<fn(T) -> T>,
}

impl<T> Root<T> {
    pub(crate) fn new(object: Gc<'_, T>) -> Result<Self, Error> {
        let memory = object.locals.memory;
        let cell = object.locals.take_root().or_else(|| {
            // The mutator may be holding the last free cells.
            object.locals.return_roots();
            memory.roots.take()
        });
        let cell = cell.ok_or(Error::RootTableFull)?;
        cell.occupy(memory, object.word());
        Ok(Self { cell, _type: PhantomData })
    }

    /// # Safety
    ///
    /// `cell` is that of a `Root<T>` that was never dropped, and has no other owner.
    pub(crate) unsafe fn from_cell(cell: &'static RootCell) -> Self {
        Self { cell, _type: PhantomData }
    }

    pub(crate) fn memory(&self) -> &Memory {
        // SAFETY: the owner of a `Root`'s cell is a `Memory`, and its heap cannot close before
        // this.
        unsafe { &*self.cell.owner() }
    }

    /// The object, until the mutator's next chance to collect.
    ///
    /// # Panics
    ///
    /// If `mutator` belongs to another heap.
    #[inline]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Gc<'m, T> {
        self.check_heap(mutator.locals());
        // SAFETY: the cell roots a `T` in this heap, and the mutator is borrowed.
        unsafe { Gc::from_word(mutator.locals(), self.cell.get()) }
    }

    /// Makes it root another object instead.
    ///
    /// # Panics
    ///
    /// If `object` belongs to another heap.
    pub fn set(&mut self, object: Gc<'_, T>) {
        self.check_heap(object.locals);
        self.cell.set(object.word());
    }

    fn check_heap(&self, locals: &ThreadLocals) {
        if !ptr::eq(self.memory(), locals.memory) {
            wrong_heap();
        }
    }
}

impl<T> Drop for Root<T> {
    fn drop(&mut self) {
        self.memory().roots.give(self.cell);
    }
}

impl<T> fmt::Debug for Ref<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ref<{}>", core::any::type_name::<T>())
    }
}

impl<T> fmt::Debug for Root<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Root<{}>", core::any::type_name::<T>())
    }
}

impl<'m, T> Gc<'m, T> {
    /// A scoped root for it, to keep it across an allocation.
    #[inline(always)]
    pub fn hold(self) -> Result<Ref<T>, Error> {
        // SAFETY: `self` proves it.
        unsafe { Ref::new(self.locals, self.word()) }
    }

    /// An owned root for it, which can go to another thread.
    pub fn root(self) -> Result<Root<T>, Error> {
        Root::new(self)
    }
}

/// The cell of a root that went into a new object, kept to root that object with.
pub type Spare = Option<&'static RootCell>;
