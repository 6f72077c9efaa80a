//! What a field or an array element can be.

use crate::{
    Gc, Mutator, Ref,
    memory::{WORD, Word, load, pointer, store},
    trace::Layout,
};

/// The type of a field or an array element.
///
/// # Safety
///
/// The constants must describe what `write` writes.
pub unsafe trait Stored: Sized + 'static {
    /// What reading one gives, and writing one takes.
    type View<'m>: Copy;
    /// Its size in an array.
    const BYTES: Word = WORD;
    /// Whether marking follows it.
    const IS_SLOT: bool = true;

    #[doc(hidden)]
    const FIELD: Layout = Layout::of::<Self>();

    /// There is only one heap.
    #[doc(hidden)]
    fn belongs_to(&self, _: &Mutator) -> bool {
        true
    }

    /// # Safety
    ///
    /// As for `write`.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn initialise(self, at: Word) {
        // SAFETY: the caller's promise.
        unsafe { Self::write(at, self.view()) }
    }

    /// The value, as `write` takes it.
    fn view(&self) -> Self::View<'_>;

    /// # Safety
    ///
    /// One must be there, and no collection may run during `'m`.
    unsafe fn read<'m>(at: Word) -> Self::View<'m>;

    /// # Safety
    ///
    /// It must be the place for one.
    unsafe fn write(at: Word, value: Self::View<'_>);
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        // SAFETY: it writes its own bytes, which marking does not follow.
        unsafe impl Stored for $number {
            type View<'m> = Self;
            const BYTES: Word = size_of::<Self>() as Word;
            const IS_SLOT: bool = false;

            #[inline(always)]
            fn view(&self) -> Self {
                *self
            }

            #[inline(always)]
            unsafe fn read<'m>(at: Word) -> Self::View<'m> {
                // SAFETY: the caller promises it.
                unsafe { pointer::<Packed<Self>>(at).read().0 }
            }

            #[inline(always)]
            unsafe fn write(at: Word, value: Self) {
                // SAFETY: the caller promises it.
                unsafe { pointer::<Packed<Self>>(at).write(Packed(value)) }
            }
        }
    )*};
}

/// Nothing in the heap is aligned to more than four bytes, but for slots.
#[repr(C, packed(4))]
struct Packed<T>(T);

numbers!(u8, u32, f64);

// SAFETY: it writes one word, which is an object.
unsafe impl<T: 'static> Stored for Ref<T> {
    type View<'m> = Gc<'m, T>;

    #[inline(always)]
    fn view(&self) -> Gc<'_, T> {
        // SAFETY: this root keeps the object alive, and nothing moves.
        unsafe { Gc::new(self.word()) }
    }

    #[inline(always)]
    unsafe fn read<'m>(at: Word) -> Gc<'m, T> {
        // SAFETY: the caller promises it.
        unsafe { Gc::new(load(at)) }
    }

    #[inline(always)]
    unsafe fn write(at: Word, value: Gc<'_, T>) {
        // SAFETY: the caller promises it.
        unsafe { store(at, value.at) }
    }
}

// SAFETY: it writes one word, which is an object or 0.
unsafe impl<T: 'static> Stored for Option<Ref<T>> {
    type View<'m> = Option<Gc<'m, T>>;

    #[inline(always)]
    fn view(&self) -> Self::View<'_> {
        self.as_ref().map(Ref::view)
    }

    #[inline(always)]
    unsafe fn read<'m>(at: Word) -> Self::View<'m> {
        // SAFETY: the caller promises it.
        unsafe { (load(at) != 0).then(|| Gc::new(load(at))) }
    }

    #[inline(always)]
    unsafe fn write(at: Word, value: Self::View<'_>) {
        // SAFETY: the caller promises it.
        unsafe { store(at, value.map_or(0, |object| object.at)) }
    }
}
