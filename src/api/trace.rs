//! Structs in the heap.

use super::{
    mutator::Mutator,
    object::{Object, Spare},
    stored::{self, Stored, Width},
};
use crate::memory::{
    addr::{Addr, WORD},
    context::Context,
    shape::{MIN_OBJECT, Name, Shape},
    words::Words,
};
use core::{fmt, marker::PhantomData};

/// A struct that can live in the heap. Derive it.
///
/// Each field is [`Stored`]. The struct itself is only how an object is made: its references are
/// roots, so it is as safe on the stack as any other value. In the heap it is a row of words, which
/// are read and written one field at a time through the constants that the derive adds, one for
/// each field and as visible as that field.
///
/// ```
/// use g1gc::{Ref, Trace};
///
/// #[derive(Trace)]
/// struct Link {
///     value: u32,
///     next: Option<Ref<Link>>,
/// }
///
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let last = m.alloc(Link { value: 2, next: None })?;
/// let first = m.alloc(Link { value: 1, next: Some(last) })?;
/// let second = first.get(&m).get(Link::NEXT).unwrap();
/// second.set(Link::VALUE, 3);
/// assert_eq!(second.get(Link::VALUE), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// An object takes four bytes, four more for each field (eight for a 64-bit one), and at least
/// eight. The collector runs none of its code, so it cannot implement `Drop`: see
/// [`Mutator::add_finalizer`].
///
/// # Safety
///
/// Only the derive may implement it. It guarantees that:
///
/// 1. `LAYOUT` counts every field, and each [`Field`] constant names a different one.
/// 2. `belongs_to` checks every field, and `write` writes every field and does nothing else.
pub unsafe trait Trace: Sized + 'static {
    #[doc(hidden)]
    const LAYOUT: Layout;

    #[doc(hidden)]
    fn belongs_to(&self, mutator: &Mutator) -> bool;

    #[doc(hidden)]
    fn write(self, object: &mut Blank<'_, Self>);
}

// SAFETY: it has no fields.
unsafe impl Trace for () {
    const LAYOUT: Layout = Layout::EMPTY;

    fn belongs_to(&self, _: &Mutator) -> bool {
        true
    }

    fn write(self, _: &mut Blank<'_, Self>) {}
}

/// Bytes of data and of slots. In an object all the data comes first, so the slots are adjacent.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Layout {
    data: u32,
    slots: u32,
}

impl Layout {
    pub const EMPTY: Self = Self { data: 0, slots: 0 };

    pub const fn and<V: Stored>(self) -> Self {
        match V::WIDTH {
            Width::Slot => Self { slots: self.slots + WORD, ..self },
            Width::Double => Self { data: self.data + 2 * WORD, ..self },
            _ => Self { data: self.data + WORD, ..self },
        }
    }

    /// The shape of a `T` that has these fields from `at` on, and nothing after them.
    pub(super) const fn shape<T: 'static>(self, at: u32) -> Shape {
        let (slots_start, slots_end) = (at + self.data, at + self.data + self.slots);
        let fixed = if slots_end < MIN_OBJECT { MIN_OBJECT } else { slots_end };
        Shape {
            fixed,
            slots_start,
            slots_end,
            ..Shape::of::<T>(Name::Of(core::any::type_name::<T>))
        }
    }
}

/// Names a field of type `V` in the struct `T`. [`Trace`] derives one for each field.
pub struct Field<T, V> {
    before: Layout,
    _types: PhantomData<fn(*mut T, *mut V)>,
}

impl<T, V> Field<T, V> {
    /// # Safety
    ///
    /// `T` has a field of type `V`, and `before` is the layout of the fields declared before it.
    #[doc(hidden)]
    pub const unsafe fn after(before: Layout) -> Self {
        Self { before, _types: PhantomData }
    }
}

impl<T: Trace, V: Stored> Field<T, V> {
    /// From the first field.
    #[inline(always)]
    pub(super) fn offset(self) -> u32 {
        match V::WIDTH {
            Width::Slot => T::LAYOUT.data + self.before.slots,
            _ => self.before.data,
        }
    }
}

impl<T, V> Clone for Field<T, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, V> Copy for Field<T, V> {}

impl<T, V> fmt::Debug for Field<T, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").finish_non_exhaustive()
    }
}

/// The fields of a new object, which nothing else can see yet.
#[doc(hidden)]
pub struct Blank<'a, T> {
    context: &'a Context,
    /// Moved up to the first field.
    words: Words,
    at: Addr,
    spare: Spare,
    _type: PhantomData<fn(T) -> T>,
}

impl<'a, T: Trace> Blank<'a, T> {
    #[inline(always)]
    pub(super) fn fill(context: &'a Context, at: Addr, offset: u32, value: T) -> Spare {
        let words = context.words.offset(offset);
        let mut blank = Self { context, words, at, spare: None, _type: PhantomData };
        value.write(&mut blank);
        blank.spare
    }

    #[inline(always)]
    pub fn write<V: Stored>(&mut self, field: Field<T, V>, value: V) {
        stored::initialise(self.words.offset(field.offset()), self.at, &value);
        match (self.spare, value.into_cell(self.context)) {
            (Some(_), Some(cell)) => self.context.roots.push(cell),
            (spare, cell) => self.spare = spare.or(cell),
        }
    }
}

#[doc(hidden)]
#[inline(always)]
pub fn belongs_to<V: Stored>(value: &V, mutator: &Mutator) -> bool {
    value.belongs_to(mutator.context())
}

/// The derive implements this too, which clashes for a type that has a destructor.
#[doc(hidden)]
pub trait MustNotImplementDrop {}

#[allow(drop_bounds, reason = "it is meant to match only explicit `Drop` impls")]
impl<T: Drop> MustNotImplementDrop for T {}

impl<T: Trace> Object for T {
    type Head = T;
    const SHAPE: &'static Shape = &T::LAYOUT.shape::<T>(WORD);
    const HEAD_AT: u32 = WORD;

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(self, mutator)
    }

    #[inline(always)]
    fn extent(&self) -> Option<u32> {
        const { Some(Self::SHAPE.fixed) }
    }

    #[inline(always)]
    fn write(self, context: &Context, at: Addr) -> Spare {
        Blank::fill(context, at, WORD, self)
    }
}
