//! Where a stored value lies. An object has all its data first and then all its slots, so that the
//! collector scans it in one loop; a value that has both is therefore in two parts.

use super::{
    gc::wrong_heap,
    stored::{Bits, Stored, Width, read_bits, write_bits},
};
use crate::{
    base::seqlock::SeqLock,
    memory::{
        addr::{Addr, Span, WORD, Word},
        locals::ThreadLocals,
        shape::{MIN_OBJECT, Name, Shape},
    },
};

const MAX_BYTES: u32 = 1 << 30;

/// Bytes of data and of slots.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Layout {
    pub(super) data: u32,
    pub(super) slots: u32,
}

impl Layout {
    pub const EMPTY: Self = Self { data: 0, slots: 0 };

    /// With one more field, which takes whole words.
    pub const fn and<V: Stored>(self) -> Self {
        self.plus(Self { data: V::LAYOUT.data.next_multiple_of(WORD), ..V::LAYOUT }).checked()
    }

    /// Each layout is checked as it is made, so that no sum of two can wrap.
    const fn checked(self) -> Self {
        assert!(self.bytes() < MAX_BYTES, "the type is too large for the heap");
        self
    }

    /// Room for either, as the variants of an enum need.
    pub const fn or(self, other: Self) -> Self {
        const fn larger(a: u32, b: u32) -> u32 {
            if a > b { a } else { b }
        }
        Self { data: larger(self.data, other.data), slots: larger(self.slots, other.slots) }
            .checked()
    }

    pub(super) const fn plus(self, other: Self) -> Self {
        Self { data: self.data + other.data, slots: self.slots + other.slots }
    }

    pub(super) const fn times(self, count: usize) -> Self {
        assert!(
            count.saturating_mul(self.bytes() as usize) < MAX_BYTES as usize,
            "the array is too large"
        );
        Self { data: self.data * count as u32, slots: self.slots * count as u32 }
    }

    pub(super) const fn bytes(self) -> u32 {
        self.data + self.slots
    }

    /// The shape of a `T` that has these fields from `at` on, and nothing after them.
    pub(super) const fn shape<T: 'static>(self, at: u32) -> Shape {
        let (slots_start, slots_end) = (at + self.data, at + self.bytes());
        let fixed = if slots_end < MIN_OBJECT { MIN_OBJECT } else { slots_end };
        let name = Name::Of(core::any::type_name::<T>);
        Shape { fixed, slots_start, slots_end, ..Shape::of::<T>(name) }
    }
}

/// A mutator's context, for derived code to pass on.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Access<'m>(pub(super) &'m ThreadLocals);

/// A place in an object. Derived code moves it from field to field.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Place<'m> {
    pub(super) locals: &'m ThreadLocals,
    /// The object, or an element of one word or less.
    at: Addr,
    /// From there to the data, and to the slots.
    offsets: Layout,
    /// Nothing else can see the object yet, so a store needs no barrier.
    is_new: bool,
}

impl<'m> Place<'m> {
    #[inline(always)]
    pub(super) fn new(locals: &'m ThreadLocals, at: Addr, offsets: Layout) -> Self {
        Self { locals, at, offsets, is_new: false }
    }

    /// The place of a value that is all data, or all slots.
    #[inline(always)]
    pub(super) fn at(locals: &'m ThreadLocals, at: Addr, offset: u32) -> Self {
        Self::new(locals, at, Layout { data: offset, slots: offset })
    }

    #[inline(always)]
    pub(super) fn in_new_object(self) -> Self {
        Self { is_new: true, ..self }
    }

    #[inline(always)]
    pub(super) fn skip(self, layout: Layout) -> Self {
        Self { offsets: self.offsets.plus(layout), ..self }
    }

    /// # Safety
    ///
    /// A value of that width is here.
    #[inline(always)]
    pub(super) unsafe fn load_bits(self, width: Width) -> Bits {
        let offset = if width == Width::Slot { self.offsets.slots } else { self.offsets.data };
        read_bits(self.locals.words.offset(offset), self.at, width)
    }

    /// # Safety
    ///
    /// As for [`load_bits`](Self::load_bits), and a slot may hold `bits`.
    #[inline(always)]
    pub(super) unsafe fn store_bits(self, width: Width, bits: Bits) {
        let Self { locals, at, offsets, is_new } = self;
        match width {
            // The store that publishes a new object releases its slots.
            Width::Slot if is_new => locals.words.offset(offsets.slots).write(at, bits.word().0),
            Width::Slot => locals.store(at, offsets.slots, bits.word()),
            _ => write_bits(locals.words.offset(offsets.data), at, width, bits),
        }
    }

    /// Reads a value whole. No thread can be half-way through changing its variant.
    ///
    /// # Safety
    ///
    /// A `V` is here, in a live object of this heap.
    #[inline(always)]
    pub(super) unsafe fn read<V: Stored>(self) -> V::View<'m> {
        // SAFETY: the caller's promise.
        let load = || unsafe { V::load_from_place(self) };
        let view = match V::HAS_VARIANTS && self.locals.is_shared() {
            true => SeqLock::of(self.at.0).read(self.locals.memory.port, load),
            false => load(),
        };
        // SAFETY: a whole `V` has no null where it needs an object.
        unsafe { view.unwrap_unchecked() }
    }

    /// Writes a value whole, through the barriers. Panics if it refers into another heap.
    ///
    /// # Safety
    ///
    /// As for [`read`](Self::read).
    #[inline(always)]
    pub(super) unsafe fn write<V: Stored>(self, view: V::View<'_>) {
        if !V::is_in(view, Access(self.locals)) {
            wrong_heap();
        }
        let _held = (V::HAS_VARIANTS && self.locals.is_shared())
            .then(|| SeqLock::of(self.at.0).lock(self.locals.memory.port));
        // SAFETY: the caller's promise, and the view is of this heap.
        unsafe { V::store_to_place(self, view) }
    }

    /// Loads a field, and moves past it.
    ///
    /// # Safety
    ///
    /// As for [`Stored::load_from_place`].
    #[inline(always)]
    pub unsafe fn take<V: Stored>(&mut self) -> Option<V::View<'m>> {
        let field = core::mem::replace(self, self.skip(const { Layout::EMPTY.and::<V>() }));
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
        let field = core::mem::replace(self, self.skip(const { Layout::EMPTY.and::<V>() }));
        // SAFETY: the caller's promise.
        unsafe { V::store_to_place(field, view) }
    }

    /// Starts storing a variant: writes its `tag`, and empties the slots that it does not use.
    ///
    /// Data and slots never share a word, and each slot goes through the barriers. So whatever part of
    /// a change the marker sees, it reads only references, and loses none.
    ///
    /// # Safety
    ///
    /// An enum with the layout `whole` is here, and `variant` covers its tag and that variant's fields.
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

    /// # Safety
    ///
    /// That many bytes of slots are here, and nothing counts on their holding objects.
    #[inline(always)]
    pub(super) unsafe fn empty_slots(self, bytes: u32) {
        for index in 0..bytes / WORD {
            let slot = self.skip(Layout { data: 0, slots: index * WORD });
            // SAFETY: the caller's promise.
            unsafe { slot.store_bits(Width::Slot, Word::NULL.into()) };
        }
    }
}
