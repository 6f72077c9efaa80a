//! Types that are defined at run time, as a loader of WebAssembly or of class files needs.
//!
//! A [`Type`] is itself an object, so there is no table to fill up, and it goes with its last
//! instance.
//!
//! ```
//! use g1gc::{Error, Int, Slot, Value, dynamic::{Datum, Kind}};
//! # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
//! # let mut m = heap.attach()?;
//!
//! let index = Slot::Int(Int::from(3));
//! let pixel = m.define_struct(&[Kind::I8, Kind::F64, Kind::Slot], index)?;
//! let first = m.instantiate(&pixel, 0)?;
//! let first = first.get(&m);
//! first.set_field(0, Datum::I32(-1))?;
//! first.set_field(2, Datum::Slot(first.into()))?;
//! assert_eq!((first.field(0)?, first.signed_field(0)?), (Datum::I32(255), Datum::I32(-1)));
//! assert_eq!(first.set_field(1, Datum::I32(0)), Err(Error::WrongKind));
//! assert_eq!(first.field(3), Err(Error::NoSuchField));
//! assert_eq!(first.type_of().tag(), Value::Int(Int::from(3)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use super::{
    array::{Array, MAX_BYTES},
    contents::{Container, Contents},
    gc::Gc,
    handle::{Ref, Spare},
    object::Object,
    opaque::{opaque, open},
    place::Place,
    stored::Stored,
    value::{Slot, Value},
};
use crate::{
    Trace,
    api::{error::Error, heap::mutator::Mutator},
    heap::{
        addr::{Addr, Span, WORD},
        bulk,
        company::Shared,
        locals::ThreadLocals,
        shape::{ARRAY_PREFIX, Form, RecordLength, Shape},
    },
};
use core::ops::Range;

/// What a field or an element holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Eight bits, packed. It is read and written as a [`Datum::I32`].
    I8,
    /// Sixteen bits, likewise.
    I16,
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// An `f32`.
    F32,
    /// An `f64`.
    F64,
    /// Null, a reference, or a 31-bit integer.
    Slot,
}

impl Kind {
    const ALL: [Self; 7] =
        [Self::I8, Self::I16, Self::I32, Self::I64, Self::F32, Self::F64, Self::Slot];

    fn bytes(self) -> u32 {
        match self {
            Self::I8 => 1,
            Self::I16 => 2,
            Self::I64 | Self::F64 => 8,
            _ => WORD,
        }
    }
}

/// The contents of a field or an element.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is that of the `Kind` with its name")]
pub enum Datum<'m> {
    I32(i32),
    I64(i64),
    F32(f32),
    F64(f64),
    Slot(Value<'m>),
}

/// The layout of a struct or of an array, and a tag of the program's own.
///
/// [`Mutator::define_struct`] and [`Mutator::define_array`] make one. [`Contents`] lists its
/// methods.
pub struct Type(Array<u32, Head>);

opaque!(impl[] Type => Array<u32, Head>);

/// An element follows for each field: its offset in an instance, and its kind in the low byte.
/// Nothing but the tag changes once the type is defined.
#[derive(Trace)]
pub(crate) struct Head {
    is_array: bool,
    /// For a struct, its instances' [`RecordLength`].
    length: u32,
    tag: Slot,
}

/// An instance has a header, a length, and then its type.
const TYPE_AT: u32 = ARRAY_PREFIX;
const FIELDS_AT: u32 = TYPE_AT + WORD;

/// An object of a [`Type`]. It takes twelve bytes, and its fields or elements.
///
/// [`Mutator::instantiate`] makes one. [`Contents`] lists its methods.
#[derive(Debug)]
pub enum Instance {}

impl Container for Instance {}
impl Container for Type {}

impl Object for Instance {
    type Head = ();
    const SHAPE: &'static Shape = New::<STRUCT>::SHAPE;
    const HEAD_AT: u32 = 0;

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

const STRUCT: u8 = 0;
const SLOT_ARRAY: u8 = 1;
const DATA_ARRAY: u8 = 2;

/// An instance to be allocated, with the shape of its `SORT`.
struct New<const SORT: u8> {
    of: Ref<Type>,
    length: u32,
    bytes: u32,
}

impl<const SORT: u8> Object for New<SORT> {
    type Head = ();
    const SHAPE: &'static Shape = &{
        let (form, element_slots, element_data) = match SORT {
            STRUCT => (Form::Record, 0, 0),
            SLOT_ARRAY => (Form::Slots, WORD, 0),
            _ => (Form::Data, 0, 1),
        };
        let head = <Ref<Type>>::LAYOUT.shape::<Instance>(TYPE_AT);
        Shape { form, element_slots, element_data, ..head }
    };
    const HEAD_AT: u32 = 0;

    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.of.belongs_to(mutator)
    }

    fn extent(&self) -> Option<u32> {
        Some(FIELDS_AT + self.bytes.next_multiple_of(WORD))
    }

    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        locals.words.write(at + WORD, self.length);
        locals.words.write(at + TYPE_AT, self.of.word().0);
        locals.words.fill(Span::new(at + FIELDS_AT, self.bytes.next_multiple_of(WORD)), 0);
        Some(self.of.into_cell())
    }
}

/// Each of these may collect, and fails as [`alloc`](Self::alloc) does.
impl Mutator {
    /// A struct type. It may have up to 65,535 slots, and as many words of numbers.
    pub fn define_struct(&mut self, fields: &[Kind], tag: Slot) -> Result<Ref<Type>, Error> {
        let slots = fields.iter().filter(|&&kind| kind == Kind::Slot).count();
        // Numbers follow the slots, each aligned to its size or to a word.
        let offsets = fields.iter().scan([0u64; 2], |[slots, data], &kind| {
            let (end, bytes) = (if kind == Kind::Slot { slots } else { data }, kind.bytes());
            let offset = end.next_multiple_of(bytes.min(WORD).into());
            *end = offset + u64::from(bytes);
            Some((kind, offset))
        });
        let last = offsets.clone().filter(|&(kind, _)| kind != Kind::Slot).last();
        let data = last.map_or(0, |(kind, offset)| offset + u64::from(kind.bytes()));
        let length = RecordLength::new(slots, data).ok_or(Error::TooLarge)?;
        let head = Head { is_array: false, length: length.0, tag };
        let defined = self.alloc(Type(Array::with_head(head, fields.len(), 0)))?;
        for (index, (kind, offset)) in offsets.enumerate() {
            let start = FIELDS_AT + if kind == Kind::Slot { 0 } else { length.slot_bytes() };
            open(defined.get(self)).set_at(index, (start + offset as u32) << 8 | kind as u32);
        }
        Ok(defined)
    }

    /// An array type.
    pub fn define_array(&mut self, element: Kind, tag: Slot) -> Result<Ref<Type>, Error> {
        let head = Head { is_array: true, length: 0, tag };
        self.alloc(Type(Array::with_head(head, 1, FIELDS_AT << 8 | element as u32)))
    }

    /// An instance, all zero and null. An array has `len` elements; a struct ignores that.
    pub fn instantiate(&mut self, of: &Ref<Type>, len: usize) -> Result<Ref<Instance>, Error> {
        let described = of.get(self);
        let (element, of) = (described.element(), described.hold()?);
        let any = if let Some(kind) = element {
            let bytes = u32::try_from(len).ok().and_then(|len| len.checked_mul(kind.bytes()));
            let bytes = bytes.filter(|&it| it <= MAX_BYTES - FIELDS_AT).ok_or(Error::TooLarge)?;
            match kind {
                Kind::Slot => {
                    self.alloc(New::<SLOT_ARRAY> { of, length: len as u32, bytes })?.into_any()
                }
                _ => self.alloc(New::<DATA_ARRAY> { of, length: bytes, bytes })?.into_any(),
            }
        } else {
            let length = RecordLength(open(described).get(Head::LENGTH));
            let bytes = length.slot_bytes() + length.data_bytes();
            self.alloc(New::<STRUCT> { of, length: length.0, bytes })?.into_any()
        };
        let word = any.word();
        // SAFETY: each of those shapes is an instance's, and the cell is this mutator's.
        Ok(unsafe { Ref::in_cell(any.into_cell(), word) })
    }
}

impl<'m> Contents<'m, Type> {
    /// The tag: whatever the program needs to know of the type, such as its supertype or its
    /// module.
    pub fn tag(self) -> Value<'m> {
        open(self.0).get(Head::TAG)
    }

    /// Replaces the tag, as types that refer to each other need.
    pub fn set_tag(self, tag: Value<'_>) {
        open(self.0).set(Head::TAG, tag);
    }

    /// The kind of its elements, if it is an array type.
    pub fn element(self) -> Option<Kind> {
        open(self.0).get(Head::IS_ARRAY).then(|| self.entry(0).0)
    }

    /// The kinds of its fields. An array type has none.
    pub fn fields(self) -> impl ExactSizeIterator<Item = Kind> + use<'m> {
        let count = if self.element().is_some() { 0 } else { open(self.0).len() };
        (0..count).map(move |index| self.entry(index).0)
    }

    /// A field's kind and offset.
    #[inline]
    fn entry(self, index: usize) -> (Kind, u32) {
        let entry = open(self.0).at(index);
        (Kind::ALL[usize::from(entry as u8)], entry >> 8)
    }
}

/// An array's elements count as its fields. An index past the last gives [`Error::NoSuchField`],
/// and a datum of another kind [`Error::WrongKind`]; nothing is written then.
impl<'m> Contents<'m, Instance> {
    /// Its type. Types are equal only if they are the same object.
    #[inline]
    pub fn type_of(self) -> Gc<'m, Type> {
        // SAFETY: every instance has its type there.
        unsafe { Place::at(self.0.locals, self.0.addr(), TYPE_AT).read::<Ref<Type>>() }
    }

    /// The number of its fields or elements.
    #[inline]
    pub fn len(self) -> usize {
        let length = self.0.locals.words.array_len(self.0.addr()) as usize;
        match self.type_of().element() {
            None => open(self.type_of()).len(),
            Some(Kind::Slot) => length,
            Some(kind) => length / kind.bytes() as usize,
        }
    }

    /// Whether it has none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn locate(self, index: usize) -> Result<(Kind, Place<'m>), Error> {
        let (kind, offset) = match self.type_of().element() {
            _ if index >= self.len() => return Err(Error::NoSuchField),
            Some(kind) => (kind, FIELDS_AT + index as u32 * kind.bytes()),
            None => self.type_of().entry(index),
        };
        Ok((kind, Place::at(self.0.locals, self.0.addr() + offset, 0)))
    }

    /// Reads a field. A packed one is extended with zeros.
    #[inline]
    pub fn field(self, index: usize) -> Result<Datum<'m>, Error> {
        let (kind, place) = self.locate(index)?;
        // SAFETY: the type has put a value of that kind there.
        Ok(unsafe {
            match kind {
                Kind::I8 => Datum::I32(place.read::<u8>().into()),
                Kind::I16 => Datum::I32(place.read::<u16>().into()),
                Kind::I32 => Datum::I32(place.read::<i32>()),
                Kind::I64 => Datum::I64(place.read::<i64>()),
                Kind::F32 => Datum::F32(place.read::<f32>()),
                Kind::F64 => Datum::F64(place.read::<f64>()),
                Kind::Slot => Datum::Slot(place.read::<Slot>()),
            }
        })
    }

    /// Reads a field. A packed one is extended with its sign.
    pub fn signed_field(self, index: usize) -> Result<Datum<'m>, Error> {
        Ok(match (self.locate(index)?.0, self.field(index)?) {
            (Kind::I8, Datum::I32(bits)) => Datum::I32((bits as i8).into()),
            (Kind::I16, Datum::I32(bits)) => Datum::I32((bits as i16).into()),
            (_, datum) => datum,
        })
    }

    /// Writes a field. A packed one takes the low bits. Panics if `datum` refers into another heap.
    #[inline]
    pub fn set_field(self, index: usize, datum: Datum<'_>) -> Result<(), Error> {
        let (kind, place) = self.locate(index)?;
        // SAFETY: as in `field`.
        unsafe {
            match (kind, datum) {
                (Kind::I8, Datum::I32(value)) => place.write::<u8>(value as u8),
                (Kind::I16, Datum::I32(value)) => place.write::<u16>(value as u16),
                (Kind::I32, Datum::I32(value)) => place.write::<i32>(value),
                (Kind::I64, Datum::I64(value)) => place.write::<i64>(value),
                (Kind::F32, Datum::F32(value)) => place.write::<f32>(value),
                (Kind::F64, Datum::F64(value)) => place.write::<f64>(value),
                (Kind::Slot, Datum::Slot(value)) => place.write::<Slot>(value),
                _ => return Err(Error::WrongKind),
            }
        }
        Ok(())
    }

    /// The kind of an array's elements, and where `count` of them lie from `start` on.
    fn elements(self, start: usize, count: usize) -> Result<(Kind, Span), Error> {
        let kind = self.type_of().element().ok_or(Error::WrongKind)?;
        start.checked_add(count).filter(|&end| end <= self.len()).ok_or(Error::NoSuchField)?;
        let first = self.0.addr() + FIELDS_AT + start as u32 * kind.bytes();
        Ok((kind, Span::new(first, count as u32 * kind.bytes())))
    }

    /// Writes `datum` over a range of an array's elements.
    pub fn fill(self, mut range: Range<usize>, datum: Datum<'_>) -> Result<(), Error> {
        self.elements(range.start, range.len())?;
        range.try_for_each(|index| self.set_field(index, datum))
    }

    /// Copies a range of `source`, an array of the same kind or this very one, to the elements from
    /// `start` on. Panics if it is of another heap.
    pub fn copy_from(
        self,
        start: usize,
        source: Gc<'_, Instance>,
        range: Range<usize>,
    ) -> Result<(), Error> {
        source.address_in(self.0.locals);
        let (kind, to) = self.elements(start, range.len())?;
        let (source_kind, from) = source.elements(range.start, range.len())?;
        let words = self.0.locals.words;
        match kind {
            _ if kind != source_kind => return Err(Error::WrongKind),
            Kind::Slot => self.0.locals.copy_slots(from, to.start),
            // A bulk copy moves words and bytes, so another thread could see half of an element.
            Kind::I16 | Kind::I64 | Kind::F64 if self.0.locals.must_lock(Shared::Values) => {
                for step in 0..range.len() {
                    let offset = if start > range.start { range.len() - 1 - step } else { step };
                    self.set_field(start + offset, source.field(range.start + offset)?)?;
                }
            }
            // SAFETY: both ranges are elements of live arrays of data.
            _ => unsafe {
                bulk::copy(words.ptr(from.start), words.ptr(to.start), to.bytes() as usize)
            },
        }
        Ok(())
    }
}
