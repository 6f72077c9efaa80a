//! Static descriptions of object types. A header points to one, so no table of types can fill up.

use super::addr::WORD;
use core::{
    any::TypeId,
    hash::{Hash, Hasher},
};

/// No object is smaller, so that a vacated one has room for a link, and dead space for a length.
pub const MIN_OBJECT: u32 = 2 * WORD;
/// An array's header and length.
pub const ARRAY_PREFIX: u32 = 2 * WORD;

/// How an object's size and slots follow from its shape. Those without a length word come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Fixed,
    /// Fixed, and its first two slots are weak.
    Reference,
    /// A length word, a head, then elements that are never scanned.
    Data,
    /// A length word, a head, then the elements' slots, which continue the head's, then their data.
    Slots,
    /// The same, with a [`RecordLength`] for its length word.
    Record,
    /// Like `Slots`, but marking does not trace them: see [`weak_tables`](super::weak_tables).
    WeakTable,
}

/// The number of a record's slots in the low half, and of its words of data in the high half.
#[derive(Clone, Copy)]
pub struct RecordLength(pub u32);

impl RecordLength {
    pub fn new(slots: usize, data_bytes: u64) -> Option<Self> {
        let words = u16::try_from(data_bytes.div_ceil(WORD.into())).ok()?;
        Some(Self(u32::from(u16::try_from(slots).ok()?) | u32::from(words) << 16))
    }

    #[inline(always)]
    pub fn slot_bytes(self) -> u32 {
        (self.0 & 0xFFFF) * WORD
    }

    #[inline(always)]
    pub fn data_bytes(self) -> u32 {
        (self.0 >> 16) * WORD
    }
}

#[derive(Clone, Copy)]
pub enum Name {
    Text(&'static str),
    Of(fn() -> &'static str),
}

/// The layout of a type. All of an object's slots are adjacent, so scanning it is one loop.
///
/// The alignment leaves a header six low bits.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Shape {
    /// Bytes before the elements; all of them if there are none.
    pub fixed: u32,
    pub slots_start: u32,
    pub slots_end: u32,
    /// The bytes of slots in each element, and of data.
    pub element_slots: u32,
    pub element_data: u32,
    pub form: Form,
    /// Casts go by this, since the compiler may emit one shape several times.
    pub id: TypeId,
    pub name: Name,
}

/// The type of dead space.
struct Filler;

/// Dead space of one word.
pub static FILLER_WORD: Shape = Shape { fixed: WORD, ..Shape::of::<Filler>(Name::Text("filler")) };
/// Dead space of any greater size.
pub static FILLER: Shape = Shape::bytes::<Filler>("filler");

impl Shape {
    /// The smallest shape, to build others from.
    pub const fn of<T: 'static>(name: Name) -> Self {
        Self {
            fixed: MIN_OBJECT,
            slots_start: 0,
            slots_end: 0,
            element_slots: 0,
            element_data: 0,
            form: Form::Fixed,
            id: TypeId::of::<T>(),
            name,
        }
    }

    /// An array of bytes.
    pub const fn bytes<T: 'static>(name: &'static str) -> Self {
        Self { form: Form::Data, element_data: 1, ..Self::of::<T>(Name::Text(name)) }
    }

    /// The same layout, for another type.
    pub const fn renamed<T: 'static>(self) -> Self {
        Self { id: TypeId::of::<T>(), name: Name::Of(core::any::type_name::<T>), ..self }
    }

    pub fn name(&self) -> &'static str {
        match self.name {
            Name::Text(text) => text,
            Name::Of(name) => name(),
        }
    }

    /// An id has 128 bits. One word of it rules out nearly every other type.
    #[inline(always)]
    pub fn has_id(&self, id: TypeId) -> bool {
        #[inline(never)]
        fn are_equal(first: &TypeId, second: TypeId) -> bool {
            *first == second
        }
        first_word(&self.id) == first_word(&id) && are_equal(&self.id, id)
    }

    pub const fn has_slots(&self) -> bool {
        self.slots_start != self.slots_end || self.form as u8 >= Form::Slots as u8
    }

    pub fn is_filler(&self) -> bool {
        core::ptr::eq(self, &FILLER) || core::ptr::eq(self, &FILLER_WORD)
    }

    /// The size of an array of data that has `len` elements, which the caller knows to fit.
    #[inline(always)]
    pub const fn data_array_bytes(&self, len: u32) -> u32 {
        let elements = len.wrapping_mul(self.element_data);
        self.fixed.wrapping_add(elements).wrapping_add(WORD - 1) & !(WORD - 1)
    }

    /// The bytes of the slots that follow the head, and of the whole object, given its length word.
    #[inline(always)]
    pub fn measure(&self, length: u32) -> (u32, u32) {
        let (slots, rest) = match (self.form, RecordLength(length)) {
            (Form::Record, record) => (record.slot_bytes(), self.fixed + record.data_bytes()),
            _ => (length.wrapping_mul(self.element_slots), self.data_array_bytes(length)),
        };
        (slots, rest.wrapping_add(slots))
    }
}

/// A word of `id`, which shows its bits only to a hasher. This compiles to one load, or a constant.
#[inline(always)]
fn first_word(id: &TypeId) -> u32 {
    struct Probe(u64);
    impl Hasher for Probe {
        fn write(&mut self, bytes: &[u8]) {
            self.0 = bytes.first_chunk().map_or(0, |&word| u64::from_ne_bytes(word));
        }

        #[inline(always)]
        fn write_u64(&mut self, word: u64) {
            self.0 = word;
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }
    let mut probe = Probe(0);
    id.hash(&mut probe);
    probe.0 as u32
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
            start: core::ptr::from_ref(&FILLER_WORD).addr().wrapping_sub(1 << 31),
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
