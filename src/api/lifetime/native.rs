//! Objects that own a Rust value with a destructor.

use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array,
            gc::Gc,
            handle::Ref,
            opaque::{opaque, open},
        },
    },
};
use core::{marker::PhantomData, mem::ManuallyDrop};

/// An object that owns a `T`, such as a file or a driver, and drops it exactly once.
///
/// That happens in [`run_finalizers`](Mutator::run_finalizers) after the object has died, or as the
/// heap ends, unless the program has [taken](Gc::take) the value before. The collector moves the
/// value as Rust does, and does not look into it: a [`Root`](crate::Root) in it keeps its object
/// alive, and the heap from closing. [`Mutator::alloc_native`] makes one, and [`Gc::with`] lends
/// its value.
///
/// ```
/// # use g1gc::{Collection, Error};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let (sender, receiver) = std::sync::mpsc::channel();
/// let port = m.alloc_native(sender)?;
/// port.get(&m).with(|sender| sender.send(7))??;
/// drop(port);
/// m.collect(Collection::Full);
/// m.run_finalizers()?;
/// assert_eq!(Vec::from_iter(receiver), [7]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Native<T>(Array<u8, Head>, PhantomData<T>);

opaque!(impl[T: Send + 'static] Native<T> => Array<u8, Head>);

#[derive(Trace)]
pub(crate) struct Head {
    state: u8,
}

const EMPTY: u8 = 0;
const FULL: u8 = 1;
const IN_USE: u8 = 2;

impl Mutator {
    /// Moves `value` into a [`Native`]. If that fails, as [`alloc`](Self::alloc) may, it drops it.
    pub fn alloc_native<T: Send + 'static>(&mut self, value: T) -> Result<Ref<Native<T>>, Error> {
        let room = Array::with_head(Head { state: EMPTY }, size_of::<T>(), 0);
        let native = self.alloc(Native(room, PhantomData))?;
        self.add_finalizer(&native, finalize)?;
        drop(Borrowed { native: native.get(self), value: ManuallyDrop::new(value) });
        Ok(native)
    }
}

fn finalize<T: Send + 'static>(m: &mut Mutator, native: Ref<Native<T>>) {
    let mut attempt = 0u32;
    // Another finalizer may have revived the object, and handed it to another thread. Then it is to
    // die again. Only if there is no room for that does this thread wait for the value.
    while let Err(Error::InUse) = native.get(m).take() {
        if m.add_finalizer(&native, finalize).is_ok() {
            return;
        }
        m.locals().memory.port.relax(attempt);
        attempt = attempt.saturating_add(1);
    }
}

/// These fail with [`Error::Taken`] once the value is gone, and with [`Error::InUse`] while any
/// thread is inside [`with`](Self::with).
impl<T: Send + 'static> Gc<'_, Native<T>> {
    /// Lends the value to `use_it`. The mutator is borrowed meanwhile, so pauses wait. For a call
    /// that blocks, clone a handle out of the value, and use that in [`Mutator::blocking`].
    pub fn with<R>(self, use_it: impl FnOnce(&mut T) -> R) -> Result<R, Error> {
        // The heap aligns only to four bytes, so the value is used on the stack.
        let mut borrowed = Borrowed { native: self, value: ManuallyDrop::new(self.claim(IN_USE)?) };
        Ok(use_it(&mut borrowed.value))
    }

    /// Takes the value out for good, as for closing a file at once.
    pub fn take(self) -> Result<T, Error> {
        self.claim(EMPTY)
    }

    fn place(self) -> *mut T {
        self.locals.words.ptr(open(self).span(0, 0).start).cast()
    }

    /// Changes the state, if `is_allowed` in the present one, and gives that. The lock orders one
    /// thread's use of the value before the next one's.
    fn change_state(self, state: u8, is_allowed: fn(u8) -> bool) -> u8 {
        let _held = self.locals.lock_value(self.addr());
        let before = open(self).get(Head::STATE);
        if is_allowed(before) {
            open(self).set(Head::STATE, state);
        }
        before
    }

    fn claim(self, state: u8) -> Result<T, Error> {
        match self.change_state(state, |before| before == FULL) {
            // SAFETY: a `T` is there, and the new state makes it the caller's alone.
            FULL => Ok(unsafe { self.place().read_unaligned() }),
            IN_USE => Err(Error::InUse),
            _ => Err(Error::Taken),
        }
    }
}

/// A value that goes into its object when this is dropped, also by a panic.
struct Borrowed<'m, T: Send + 'static> {
    native: Gc<'m, Native<T>>,
    value: ManuallyDrop<T>,
}

impl<T: Send + 'static> Drop for Borrowed<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the object is new or claimed, so its room is ours; and `value` is not used again.
        unsafe { self.native.place().write_unaligned(ManuallyDrop::take(&mut self.value)) };
        self.native.change_state(FULL, |_| true);
    }
}
