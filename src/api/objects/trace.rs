//! Structs and enums in the heap.

use super::{
    handle::Spare,
    place::{Layout, Place},
    stored::Stored,
};
use crate::{
    api::heap::mutator::Mutator,
    heap::{addr::Addr, locals::ThreadLocals},
};
use core::{fmt, marker::PhantomData};

/// A struct or an enum that can live in the heap. Derive it.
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
/// A tuple struct's constants are `_0`, `_1` and so on. An enum is read and written whole, as its
/// [view](crate::View): for `Term` the derive adds `TermView`, which has the same variants.
///
/// ```
/// use g1gc::{Array, Ref, Trace};
///
/// #[derive(Trace)]
/// enum Term {
///     Hole,
///     Weight(f64),
///     Both(Ref<Term>, Ref<Term>),
/// }
///
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let term = m.alloc(Term::Weight(0.5))?;
/// // As an element or a field, it needs no object of its own.
/// let row = m.alloc(Array::new(3, Term::Hole))?;
/// let (term, row) = (term.get(&m), row.get(&m));
/// row.set_at(1, TermView::Both(term, term));
/// let TermView::Both(left, _) = row.at(1) else { panic!() };
/// assert_eq!(left.load(), TermView::Weight(0.5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// An object takes four bytes, each field rounded up to four, and at least eight. An enum has four
/// for its tag, the most data of any variant, and the most references of any. The collector runs
/// none of a type's code, so it cannot implement `Drop`: see [`Native`](crate::Native).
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

impl<T: Trace, V> Field<T, V> {
    /// Where its data and its slots are, in an object whose fields begin at `start`.
    #[inline(always)]
    pub(crate) fn offsets(self, start: u32) -> Layout {
        self.before.plus(Layout { data: start, slots: start + T::LAYOUT.data })
    }

    /// Names a field of the struct that is in this field, to read or write that alone.
    ///
    /// ```
    /// # use g1gc::Trace;
    /// #[derive(Trace)]
    /// struct Point(f32, f32);
    ///
    /// #[derive(Trace)]
    /// struct Path {
    ///     corners: [Point; 3],
    /// }
    ///
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let path = m.alloc(Path { corners: [0.0, 1.0, 2.0].map(|x| Point(x, 0.0)) })?;
    /// path.get(&m).set(Path::CORNERS.at(2).then(Point::_1), 5.0);
    /// let last = path.get(&m).get(Path::CORNERS)[2];
    /// assert_eq!((last.0, last.1), (2.0, 5.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)]
    pub const fn then<W>(self, inner: Field<V, W>) -> Field<T, W> {
        Field { before: self.before.plus(inner.before), _types: PhantomData }
    }
}

impl<T: Trace, V: Stored, const N: usize> Field<T, [V; N]> {
    /// Names an element of the array that is in this field. Panics if `index` is out of bounds.
    #[inline(always)]
    #[track_caller]
    pub const fn at(self, index: usize) -> Field<T, V> {
        assert!(index < N, "the index is outside the inline array");
        Field { before: self.before.plus(V::LAYOUT.times(index)), _types: PhantomData }
    }
}

impl<T> Field<T, T> {
    pub(crate) const WHOLE: Self = Self { before: Layout::EMPTY, _types: PhantomData };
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
    /// Its start.
    place: Place<'a>,
    /// Where the fields begin.
    start: u32,
    spare: Spare,
    _type: PhantomData<fn(T) -> T>,
}

impl<'a, T: Trace> Blank<'a, T> {
    #[inline(always)]
    pub(crate) fn fill(locals: &'a ThreadLocals, at: Addr, offset: u32, value: T) -> Spare {
        let mut blank = Self {
            place: Place::at(locals, at, 0).in_new_object(),
            start: offset,
            spare: None,
            _type: PhantomData,
        };
        value.write(&mut blank);
        blank.spare
    }

    /// `initialise` is [`Stored::initialise`]: see [`Stored::FIELD`] for why it is passed.
    #[inline(always)]
    pub fn write<V>(
        &mut self,
        field: Field<T, V>,
        value: V,
        initialise: unsafe fn(V, Place<'_>) -> Spare,
    ) {
        let place = self.place.skip(field.offsets(self.start));
        // SAFETY: the place is for a `V`, and the object's `belongs_to` has checked this one.
        match (self.spare, unsafe { initialise(value, place) }) {
            (Some(_), Some(cell)) => place.locals.roots.push(cell),
            (spare, cell) => self.spare = spare.or(cell),
        }
    }

    #[inline(always)]
    pub fn write_whole(&mut self, value: T)
    where
        T: Stored,
    {
        self.write(Field::WHOLE, value, T::initialise);
    }
}

/// The derive implements this too, which clashes for a type that has a destructor.
#[doc(hidden)]
pub trait MustNotImplementDrop {}

#[allow(drop_bounds, reason = "it is meant to match only explicit `Drop` impls")]
impl<T: Drop> MustNotImplementDrop for T {}
