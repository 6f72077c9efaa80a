//! Structs in the heap, as g1gc's derive macro describes them: data first, and then the slots.

use crate::{
    Mutator, Object, Stored,
    memory::{HEADER, Shape, WORD, Word},
};
use core::marker::PhantomData;

const DATA_ALIGN: Word = 4;

/// A struct that can live in the heap. Derive it.
///
/// # Safety
///
/// The layout and `write` must each list every field once.
pub unsafe trait Trace: Sized + 'static {
    #[doc(hidden)]
    const LAYOUT: Layout;

    #[doc(hidden)]
    fn belongs_to(&self, mutator: &Mutator) -> bool;

    #[doc(hidden)]
    fn write(self, object: &mut Blank<'_, Self>);
}

/// The bytes of data and of slots in some fields.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Layout {
    data: Word,
    slots: Word,
}

impl Layout {
    pub const EMPTY: Self = Self { data: 0, slots: 0 };

    pub const fn of<V: Stored>() -> Self {
        if V::IS_SLOT {
            Self { slots: WORD, data: 0 }
        } else {
            Self { slots: 0, data: V::BYTES.next_multiple_of(DATA_ALIGN) }
        }
    }

    pub const fn and(self, field: Self) -> Self {
        Self { data: self.data + field.data, slots: self.slots + field.slots }
    }

    #[inline(always)]
    const fn slots_start(self) -> Word {
        (HEADER + self.data).next_multiple_of(WORD)
    }
}

/// Names a field of a `T`, which holds a `V`.
pub struct Field<T, V> {
    before: Layout,
    _types: PhantomData<fn(*mut T, *mut V)>,
}

impl<T: Trace, V: Stored> Field<T, V> {
    /// # Safety
    ///
    /// `before` must cover exactly the fields that are declared before this one.
    #[doc(hidden)]
    pub const unsafe fn after(before: Layout) -> Self {
        Self { before, _types: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn offset(self) -> Word {
        if V::IS_SLOT {
            self.before.slots + const { T::LAYOUT.slots_start() }
        } else {
            HEADER + self.before.data
        }
    }
}

/// The room for a `T`.
#[doc(hidden)]
pub struct Blank<'a, T> {
    at: Word,
    _type: PhantomData<&'a mut T>,
}

impl<T: Trace> Blank<'_, T> {
    #[inline(always)]
    pub fn write<V: Stored>(
        &mut self,
        field: Field<T, V>,
        value: V,
        initialise: unsafe fn(V, Word),
    ) {
        // SAFETY: a `T` has a `V` there.
        unsafe { initialise(value, self.at + field.offset()) }
    }
}

#[doc(hidden)]
pub trait MustNotImplementDrop {}

// SAFETY: the shape and the fields' offsets come from one layout.
unsafe impl<T: Trace> Object for T {
    const SHAPE: &'static Shape = &{
        let Layout { data, slots } = T::LAYOUT;
        assert!(data + slots > 0, "the collector reads every object's second word");
        let slots_start = T::LAYOUT.slots_start();
        Shape { slots_start, ..Shape::plain::<T>(slots_start + slots) }
    };

    #[inline(always)]
    unsafe fn initialise(self, at: Word) {
        self.write(&mut Blank { at, _type: PhantomData });
    }
}
