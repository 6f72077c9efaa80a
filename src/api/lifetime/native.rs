//! Objects that own a Rust value with a destructor.

use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::Array, gc::Gc, handle::Ref, object::Object, opaque::opaque, trace::Trace,
        },
    },
    heap::addr::{Addr, WORD},
};
use core::marker::PhantomData;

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
///
/// The references that the collector is to trace go beside the value, in the fields of a head
/// `H`. So a callback may refer back to the object that calls it, and both can still die.
///
/// ```
/// # use g1gc::{Native, Ref, Str, Trace};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// #[derive(Trace)]
/// struct Links {
///     path: Ref<Str>,
///     parent: Option<Ref<Native<Vec<u8>, Links>>>,
/// }
///
/// let path = m.alloc_str("/")?;
/// let folder = m.alloc_native_with(Links { path, parent: None }, vec![1, 2])?;
/// let folder = folder.get(&m);
/// folder.set(Links::PARENT, Some(folder));
/// assert_eq!((folder.get(Links::PATH).as_str(), folder.with(|bytes| bytes.len())?), ("/", 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Native<T, H = ()>(Array<u32, H>, PhantomData<T>);

opaque!(impl[T: Send + 'static, H: Trace] Native<T, H> => Array<u32, H>, head = H);

// The first element holds one of these states. Above that it has the bytes of padding between
// itself and the value, which are a multiple of four.
const EMPTY: u32 = 0;
const FULL: u32 = 1;
const IN_USE: u32 = 2;
const STATE: u32 = WORD - 1;

impl Mutator {
    /// Moves `value` into a [`Native`]. If that fails, as [`alloc`](Self::alloc) may, it drops it.
    pub fn alloc_native<T: Send + 'static>(&mut self, value: T) -> Result<Ref<Native<T>>, Error> {
        self.alloc_native_with((), value)
    }

    /// The same, with the fields of `head` beside the value.
    pub fn alloc_native_with<T: Send + 'static, H: Trace>(
        &mut self,
        head: H,
        value: T,
    ) -> Result<Ref<Native<T, H>>, Error> {
        // The heap aligns only to a word, so a value that needs more gets room to slide in.
        let bytes = size_of::<T>() + align_of::<T>().saturating_sub(WORD as usize);
        let room = Array::with_head(head, 1 + bytes.div_ceil(WORD as usize), EMPTY);
        let root = self.alloc(Native(room, PhantomData::<T>))?;
        self.add_finalizer(&root, finalize)?;
        let loan = Loan::aligned(root.get(self));
        // SAFETY: the object is new, so its room is ours, and the place is aligned and inside it.
        unsafe { loan.value().write(value) };
        drop(loan);
        Ok(root)
    }
}

fn finalize<T: Send + 'static, H: Trace>(m: &mut Mutator, native: Ref<Native<T, H>>) {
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
impl<T: Send + 'static, H: Trace> Gc<'_, Native<T, H>> {
    /// Lends the value to `use_it`, where it lies. The mutator is borrowed meanwhile, so pauses
    /// wait. For a call that blocks, clone a handle out of the value, and use that in
    /// [`Mutator::blocking`].
    #[inline]
    pub fn with<R>(self, use_it: impl FnOnce(&mut T) -> R) -> Result<R, Error> {
        let padding = self.claim(IN_USE)?;
        let loan = Loan::aligned(self);
        // SAFETY: the state makes the room ours alone, and nothing moves it while the mutator is
        // borrowed. Both places are inside it.
        let value = unsafe {
            if align_of::<T>() > WORD as usize && padding != loan.padding {
                // The collector has moved the object since the last use.
                loan.value().cast::<u8>().copy_from(self.room(padding), size_of::<T>());
            }
            &mut *loan.value()
        };
        Ok(use_it(value))
    }

    /// Takes the value out for good, as for closing a file at once.
    pub fn take(self) -> Result<T, Error> {
        let padding = self.claim(EMPTY)?;
        // SAFETY: a `T` is there, and the new state makes it the caller's alone.
        Ok(unsafe { self.room(padding).cast::<T>().read_unaligned() })
    }

    #[inline(always)]
    fn room(self, padding: u32) -> *mut u8 {
        self.locals.words.ptr(self.state() + WORD + padding)
    }

    #[inline(always)]
    fn state(self) -> Addr {
        self.addr() + Array::<u32, H>::SHAPE.fixed
    }

    /// Changes the state if the value is there and free, and gives the padding. The lock orders one
    /// thread's use of the value before the next one's.
    #[inline(always)]
    fn claim(self, state: u32) -> Result<u32, Error> {
        let _held = self.locals.lock_value(self.addr());
        let before = self.locals.words.read(self.state());
        match before & STATE {
            FULL => self.locals.words.write(self.state(), state),
            IN_USE => return Err(Error::InUse),
            _ => return Err(Error::Taken),
        }
        Ok(before & !STATE)
    }
}

/// The use of an object's room. The value is free again when this is dropped, also by a panic.
struct Loan<'m, T: Send + 'static, H: Trace> {
    native: Gc<'m, Native<T, H>>,
    padding: u32,
}

impl<'m, T: Send + 'static, H: Trace> Loan<'m, T, H> {
    /// With the padding that aligns the value where the object is now.
    #[inline(always)]
    fn aligned(native: Gc<'m, Native<T, H>>) -> Self {
        let short = native.room(0).addr().wrapping_neg() % align_of::<T>();
        Self { native, padding: short as u32 & !STATE }
    }

    #[inline(always)]
    fn value(&self) -> *mut T {
        self.native.room(self.padding).cast()
    }
}

impl<T: Send + 'static, H: Trace> Drop for Loan<'_, T, H> {
    #[inline(always)]
    fn drop(&mut self) {
        let Self { native, padding } = *self;
        let _held = native.locals.lock_value(native.addr());
        native.locals.words.write(native.state(), padding | FULL);
    }
}
