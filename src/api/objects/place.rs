//! Where a stored value lies. An object has all its data first and then all its slots, so that the
//! collector scans it in one loop; a value that has both is therefore in two parts.

use super::bits::{Bits, Width, read_bits, write_bits};
use crate::heap::{
    addr::{Addr, Span, WORD, Word},
    bulk,
    locals::ThreadLocals,
    shape::{MIN_OBJECT, Name, Shape},
    words::Words,
};

const MAX_BYTES: u32 = 1 << 30;

/// Bytes of data and of slots.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Layout {
    pub(crate) data: u32,
    pub(crate) slots: u32,
}

impl Layout {
    pub const EMPTY: Self = Self { data: 0, slots: 0 };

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

    /// With one more field.
    pub const fn and(self, field: Self) -> Self {
        self.plus(field).checked()
    }

    pub(crate) const fn plus(self, other: Self) -> Self {
        Self { data: self.data + other.data, slots: self.slots + other.slots }
    }

    pub(crate) const fn times(self, count: usize) -> Self {
        assert!(
            count.saturating_mul(self.bytes() as usize) < MAX_BYTES as usize,
            "the array is too large"
        );
        Self { data: self.data * count as u32, slots: self.slots * count as u32 }
    }

    pub(crate) const fn bytes(self) -> u32 {
        self.data + self.slots
    }

    /// The shape of a `T` that has these fields from `at` on, and nothing after them.
    pub(crate) const fn shape<T: 'static>(self, at: u32) -> Shape {
        let (slots_start, slots_end) = (at + self.data, at + self.bytes());
        let fixed = if slots_end < MIN_OBJECT { MIN_OBJECT } else { slots_end };
        let name = Name::Of(core::any::type_name::<T>);
        Shape { fixed, slots_start, slots_end, ..Shape::of::<T>(name) }
    }
}

/// A mutator's thread-local data, for derived code to pass on.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Access<'m>(pub(crate) &'m ThreadLocals);

/// A place in an object. Derived code moves it from field to field.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Place<'m> {
    pub(crate) locals: &'m ThreadLocals,
    /// A copy, which the compiler need not load again after each store.
    words: Words,
    /// The object, or an element of one word or less.
    pub(super) at: Addr,
    /// From there to the data, and to the slots.
    pub(super) offsets: Layout,
    /// Nothing else can see the object yet, so a store needs no barrier.
    pub(super) is_new: bool,
}

impl<'m> Place<'m> {
    #[inline(always)]
    pub(crate) fn new(locals: &'m ThreadLocals, at: Addr, offsets: Layout) -> Self {
        Self { locals, words: locals.words, at, offsets, is_new: false }
    }

    /// The place of a value that is all data, or all slots.
    #[inline(always)]
    pub(crate) fn at(locals: &'m ThreadLocals, at: Addr, offset: u32) -> Self {
        Self::new(locals, at, Layout { data: offset, slots: offset })
    }

    #[inline(always)]
    pub(crate) fn in_new_object(self) -> Self {
        Self { is_new: true, ..self }
    }

    #[inline(always)]
    pub(crate) fn skip(self, layout: Layout) -> Self {
        Self { offsets: self.offsets.plus(layout), ..self }
    }

    /// # Safety
    ///
    /// A value of that width is here.
    #[inline(always)]
    pub(crate) unsafe fn load_bits(self, width: Width) -> Bits {
        let offset = if width == Width::Slot { self.offsets.slots } else { self.offsets.data };
        read_bits(self.words.offset(offset), self.at, width)
    }

    /// # Safety
    ///
    /// As for [`load_bits`](Self::load_bits), and a slot may hold `bits`.
    #[inline(always)]
    pub(crate) unsafe fn store_bits(self, width: Width, bits: Bits) {
        let Self { locals, words, at, offsets, is_new } = self;
        match width {
            // The store that publishes a new object releases its slots.
            Width::Slot if is_new => words.offset(offsets.slots).write(at, bits.word().0),
            Width::Slot => locals.store_through(words, at, offsets.slots, bits.word()),
            _ => write_bits(words.offset(offsets.data), at, width, bits),
        }
    }

    /// Copies the data and the slots that `layout` counts. The two places may overlap.
    ///
    /// # Safety
    ///
    /// Both places have that layout and are of this heap, and what is here may be overwritten a
    /// word or a byte at a time.
    #[inline(always)]
    pub(crate) unsafe fn copy_from(self, source: Place<'_>, layout: Layout) {
        if layout.slots > 0 {
            let from = Span::new(source.at + source.offsets.slots, layout.slots);
            self.locals.copy_slots(from, self.at + self.offsets.slots);
        }
        if layout.data > 0 {
            let from = self.words.ptr(source.at + source.offsets.data);
            let to = self.words.ptr(self.at + self.offsets.data);
            // SAFETY: the caller's promise.
            unsafe { bulk::copy(from, to, layout.data as usize) };
        }
    }

    /// # Safety
    ///
    /// That many bytes of slots are here, and nothing counts on their holding objects.
    #[inline(always)]
    pub(crate) unsafe fn empty_slots(self, bytes: u32) {
        for index in 0..bytes / WORD {
            let slot = self.skip(Layout { data: 0, slots: index * WORD });
            // SAFETY: the caller's promise.
            unsafe { slot.store_bits(Width::Slot, Word::NULL.into()) };
        }
    }
}

impl Width {
    pub(super) const fn layout(self) -> Layout {
        let (data, slots) = match self {
            Self::Byte => (1, 0),
            Self::Half => (2, 0),
            Self::Word => (WORD, 0),
            Self::Double => (2 * WORD, 0),
            Self::Slot => (0, WORD),
            Self::Compound => panic!("a compound has a layout of its own"),
        };
        Layout { data, slots }
    }
}
