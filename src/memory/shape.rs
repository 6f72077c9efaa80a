//! Static descriptions of object types. A header points to one, so no table of types can fill up.

use super::addr::WORD;
use core::any::TypeId;

/// No object is smaller, so that a vacated one has room for a link, and dead space for a length.
pub const MIN_OBJECT: u32 = 2 * WORD;
/// An array's header and length.
pub const ARRAY_PREFIX: u32 = 2 * WORD;

/// How an object's size and slots follow from its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Fixed,
    /// Fixed, and its first two slots are weak.
    Reference,
    /// A length word, a head, then elements that are never scanned.
    Data,
    /// A length word, a head, then slots that continue the head's.
    Slots,
}

#[derive(Clone, Copy)]
pub enum Name {
    Text(&'static str),
    Of(fn() -> &'static str),
}

/// The layout of a type. All of an object's slots are adjacent, so scanning it is one loop.
///
/// The alignment leaves a header six low bits.
#[repr(C, align(64))]
pub struct Shape {
    /// Bytes before the elements; all of them if there are none.
    pub fixed: u32,
    pub slots_start: u32,
    pub slots_end: u32,
    /// An element has `1 << element_shift` bytes.
    pub element_shift: u8,
    pub form: Form,
    /// Casts go by this, since the compiler may emit one shape several times.
    pub id: TypeId,
    pub name: Name,
}

/// The type of dead space.
struct Filler;

/// Dead space of one word.
pub static GAP: Shape = Shape { fixed: WORD, ..Shape::of::<Filler>(Name::Text("filler")) };
/// Dead space of any greater size.
pub static FILLER: Shape = Shape { form: Form::Data, ..Shape::of::<Filler>(Name::Text("filler")) };

impl Shape {
    /// The smallest shape, to build others from.
    pub const fn of<T: 'static>(name: Name) -> Self {
        Self {
            fixed: MIN_OBJECT,
            slots_start: 0,
            slots_end: 0,
            element_shift: 0,
            form: Form::Fixed,
            id: TypeId::of::<T>(),
            name,
        }
    }

    pub fn name(&self) -> &'static str {
        match self.name {
            Name::Text(text) => text,
            Name::Of(name) => name(),
        }
    }

    pub fn is_filler(&self) -> bool {
        core::ptr::eq(self, &FILLER) || core::ptr::eq(self, &GAP)
    }

    /// The size of an array of `len` elements, which the caller knows to fit.
    #[inline(always)]
    pub const fn array_bytes(&self, len: u32) -> u32 {
        self.fixed.wrapping_add(len << self.element_shift).wrapping_add(WORD - 1) & !(WORD - 1)
    }
}

/// A static's address in 32 bits: itself on a small machine, else its place in the [`Reach`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Near(pub u32);

/// The 4 GiB around our own statics.
#[derive(Clone, Copy)]
pub struct Reach {
    #[cfg(target_pointer_width = "64")]
    start: usize,
    /// A constant, but comparing with one in memory is shorter than testing the high bits.
    #[cfg(target_pointer_width = "64")]
    len: usize,
}

impl Reach {
    /// Aligned like a shape, so that distances keep the low bits clear.
    #[inline(always)]
    pub fn get() -> Self {
        Self {
            #[cfg(target_pointer_width = "64")]
            start: core::ptr::from_ref(&GAP).addr().wrapping_sub(1 << 31),
            #[cfg(target_pointer_width = "64")]
            len: 1 << 32,
        }
    }

    #[inline(always)]
    fn start(self) -> usize {
        #[cfg(target_pointer_width = "64")]
        return self.start;
        #[cfg(not(target_pointer_width = "64"))]
        0
    }

    /// `None` if the static is over 2 GiB away, as in another shared library.
    #[inline(always)]
    pub fn near<T>(self, target: &'static T) -> Option<Near> {
        let distance = core::ptr::from_ref(target).expose_provenance().wrapping_sub(self.start());
        #[cfg(target_pointer_width = "64")]
        if distance >= self.len {
            return None;
        }
        Some(Near(distance as u32))
    }
}

impl Near {
    #[inline(always)]
    pub fn new<T>(target: &'static T) -> Option<Self> {
        Reach::get().near(target)
    }

    /// # Safety
    ///
    /// `self` came from `new` for a `T`, or for something that starts with one.
    #[inline(always)]
    pub unsafe fn get<T>(self) -> &'static T {
        // SAFETY: this undoes `new`, which exposed a `&'static`.
        unsafe { &*self.pointer() }
    }

    #[inline(always)]
    pub fn pointer<T>(self) -> *const T {
        core::ptr::with_exposed_provenance(Reach::get().start().wrapping_add(self.0 as usize))
    }
}
