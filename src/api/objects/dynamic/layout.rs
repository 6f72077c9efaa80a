//! How types and their instances lie in the heap.
//!
//! An instance has a header, a length word and its type. A struct goes on with all its slots and
//! then all its numbers, and an array with its elements. The shape and the length word say how far
//! each part reaches, so an access that stays within them is safe without a look at the type.

use super::kind::Kind;
use crate::{
    Trace,
    api::{
        heap::mutator::Mutator,
        objects::{
            array::Array,
            bits::{Width, read_bits},
            contents::Container,
            gc::Gc,
            handle::{Ref, Spare},
            object::Object,
            opaque::{opaque, open},
            stored::Stored,
            value::Slot,
        },
    },
    heap::{
        addr::{Addr, WORD},
        locals::ThreadLocals,
        object,
        shape::{ARRAY_PREFIX, Form, RecordLength, Shape},
        words::Words,
    },
};
use core::ptr;

pub(super) const TYPE_AT: u32 = ARRAY_PREFIX;
pub(super) const FIELDS_AT: u32 = TYPE_AT + WORD;

/// The layout of a struct or of an array, a name, and a tag of the program's own.
///
/// [`Mutator::define_struct`] and [`Mutator::define_array`] make one.
///
/// | on its [`Gc`], as its [`Contents`](crate::Contents) | does |
/// | --- | --- |
/// | `fields()`, `element()` | gives the kinds of a struct's fields, or of an array's elements |
/// | `member::<V>(index)` | looks a field up once, as a [`Member`](super::Member) |
/// | `tag()`, `set_tag(value)` | keeps whatever the program needs to know of the type |
/// | `name()`, `set_name(text)` | names its instances in a census and in a snapshot |
pub struct Type(pub(super) Array<u32, Head>);

opaque!(impl[] Type => Array<u32, Head>);

/// An [`Entry`] follows for each field of a struct. Only the tag and the name ever change.
#[derive(Trace)]
pub(crate) struct Head {
    /// For a struct, its instances' [`RecordLength`]. For an array, the kind of its elements.
    pub(super) form: u32,
    pub(super) is_array: bool,
    /// The address and the length of a `&'static str`, or zeros.
    pub(super) name: [usize; 2],
    pub(super) tag: Slot,
}

/// A field's offset in an instance, and its kind in the low byte.
#[derive(Clone, Copy)]
pub(super) struct Entry(u32);

impl Entry {
    pub(super) fn encode(kind: Kind, offset: u32) -> u32 {
        offset << 8 | kind as u32
    }

    /// `None` past the last field, and for an array type.
    #[inline(always)]
    pub(super) fn of(of: Gc<'_, Type>, index: usize) -> Option<Self> {
        (index < open(of).len()).then(|| Self(open(of).at(index)))
    }

    #[inline(always)]
    pub(super) fn kind(self) -> Kind {
        // SAFETY: a type's elements all come from `encode`.
        unsafe { Kind::from_number(self.0 as u8) }
    }

    #[inline(always)]
    pub(super) fn offset(self) -> u32 {
        self.0 >> 8
    }
}

/// The kind of an array type's elements, or else the length word of a struct type's instances.
#[inline(always)]
pub(super) fn form_of(of: Gc<'_, Type>) -> Result<Kind, RecordLength> {
    let form = open(of).get(Head::FORM);
    // SAFETY: `define_array` has put a kind there.
    let element = || unsafe { Kind::from_number(form as u8) };
    open(of).get(Head::IS_ARRAY).then(element).ok_or(RecordLength(form))
}

/// An object of a [`Type`]. It takes twelve bytes, and its fields or elements.
///
/// [`Mutator::instantiate`] and [`Mutator::construct`] make one. The quickest way to a struct's
/// field is a [`Member`](super::Member).
///
/// | on its [`Gc`], as its [`Contents`](crate::Contents) | does |
/// | --- | --- |
/// | `type_of()`, `len()`, `is_empty()` | describes it |
/// | `field(index)`, `signed_field(index)`, `set_field(index, datum)` | reaches a field or an element of any kind |
/// | `at::<V>(index)`, `set_at::<V>(index, view)` | reaches an element whose kind is known |
/// | `fill(range, datum)`, `copy_from(start, source, range)` | writes many elements |
/// | `bytes()`, `slots()` | gives an array as an [`Array`], to read, write, compare or pin |
#[derive(Debug)]
pub enum Instance {}

/// The head of an [`Instance`] that is seen as an [`Array`]. It holds the type, out of reach.
#[derive(Debug, Trace)]
pub struct Typed {
    pub(super) of: Ref<Type>,
}

impl Container for Instance {}
impl Container for Type {}

/// The three shapes of instances.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Struct,
    SlotArray,
    /// Its length word counts bytes.
    DataArray,
}

/// They are a static so that each has one address, and a cast need only compare that.
static SHAPES: [Shape; 3] = {
    let head = <Ref<Type>>::LAYOUT.shape::<Instance>(TYPE_AT);
    [
        Shape { form: Form::Record, ..head },
        Shape { form: Form::Slots, element_slots: WORD, ..head },
        Shape { form: Form::Data, element_data: 1, ..head },
    ]
};

impl Sort {
    #[inline(always)]
    pub(super) fn shape(self) -> &'static Shape {
        &SHAPES[self as usize]
    }

    /// The object's length word, if it is an instance of this sort.
    #[inline(always)]
    pub(super) fn length_of<T>(self, object: Gc<'_, T>) -> Option<u32> {
        let (words, at) = (object.locals.words, object.addr());
        ptr::eq(words.header(at).shape(), self.shape()).then(|| words.live_array_len(at))
    }
}

impl Object for Instance {
    type Head = ();
    const SHAPE: &'static Shape = &SHAPES[Sort::Struct as usize];
    const HEAD_AT: u32 = 0;

    #[inline(always)]
    fn has_shape(shape: &'static Shape) -> bool {
        ptr::from_ref(shape).addr().wrapping_sub(SHAPES.as_ptr().addr()) < size_of_val(&SHAPES)
    }

    fn belongs_to(&self, _: &Mutator) -> bool {
        match *self {}
    }

    fn extent(&self) -> Option<u32> {
        match *self {}
    }

    fn write(self, _: &ThreadLocals, _: Addr) -> Spare {
        match self {}
    }
}

/// # Safety
///
/// The parts are those of a [`Head`]'s name, read whole.
pub(super) unsafe fn name_from([address, len]: [usize; 2]) -> Option<&'static str> {
    // SAFETY: `set_name` has exposed a `&'static str` with these parts.
    (address != 0).then(|| unsafe {
        let bytes = core::slice::from_raw_parts(ptr::with_exposed_provenance(address), len);
        core::str::from_utf8_unchecked(bytes)
    })
}

/// Where the type of an instance is, and its name, if it has one. Only in a pause.
pub(crate) fn named_type(words: Words, object: &object::Object) -> Option<(Addr, &'static str)> {
    let is_instance = Instance::has_shape(object.header.shape());
    let of = is_instance.then(|| words.follow(object.at + TYPE_AT))??;
    let name = of + Head::NAME.offsets(ARRAY_PREFIX).data;
    let width: Width = usize::WIDTH;
    let part = |index| read_bits(words, name + index * usize::LAYOUT.data, width).0 as usize;
    // SAFETY: no thread stops for a pause half-way through a write.
    Some((of, unsafe { name_from([part(0), part(1)]) }?))
}
