//! The methods of types and of instances.

use super::{
    kind::{Content, Datum, Kind},
    layout::{Entry, FIELDS_AT, Head, Instance, Sort, TYPE_AT, Type, Typed, form_of, name_from},
};
use crate::{
    api::{
        error::Error,
        objects::{
            array::Array,
            bits::Bits,
            contents::Contents,
            gc::Gc,
            handle::Ref,
            opaque::open,
            place::Place,
            value::{Slot, Value},
        },
    },
    heap::{bulk, company::Shared},
};
use core::ops::Range;

impl<'m> Contents<'m, Type> {
    /// The tag: whatever the program needs to know of the type, such as its supertype or its
    /// module.
    #[inline]
    pub fn tag(self) -> Value<'m> {
        open(self.0).get(Head::TAG)
    }

    /// Replaces the tag, as types that refer to each other need.
    pub fn set_tag(self, tag: Value<'_>) {
        open(self.0).set(Head::TAG, tag);
    }

    /// Its name, if it has been given one.
    pub fn name(self) -> Option<&'static str> {
        // SAFETY: a field is read whole.
        unsafe { name_from(open(self.0).get(Head::NAME)) }
    }

    /// Has a [census](crate::Census) and a [snapshot](crate::Mutator::snapshot) list its instances
    /// under this name. The text is not copied, so it may lie in a module in flash.
    pub fn set_name(self, name: &'static str) {
        open(self.0).set(Head::NAME, [name.as_ptr().expose_provenance(), name.len()]);
    }

    /// The kind of its elements, if it is an array type.
    #[inline]
    pub fn element(self) -> Option<Kind> {
        form_of(self.0).ok()
    }

    /// The kinds of its fields. An array type has none.
    pub fn fields(self) -> impl ExactSizeIterator<Item = Kind> + use<'m> {
        let kind = move |index| Entry::of(self.0, index).map_or(Kind::Slot, Entry::kind);
        (0..open(self.0).len()).map(kind)
    }
}

/// An array's elements count as its fields. An index past the last gives [`Error::NoSuchField`],
/// and a datum of another kind [`Error::WrongKind`]; nothing is written then.
impl<'m> Contents<'m, Instance> {
    /// Its type. Types are equal only if they are the same object.
    #[inline(always)]
    pub fn type_of(self) -> Gc<'m, Type> {
        // SAFETY: every instance has its type there.
        unsafe { Place::at(self.0.locals, self.0.addr(), TYPE_AT).read::<Ref<Type>>() }
    }

    /// The number of its fields or elements.
    #[inline]
    pub fn len(self) -> usize {
        let of = self.type_of();
        of.element().map_or_else(|| open(of).len(), |kind| self.count(kind))
    }

    /// Whether it has none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The number of elements in an array that has slots if `kind` is that, and else numbers.
    #[inline(always)]
    fn count(self, kind: Kind) -> usize {
        let length = self.0.locals.words.live_array_len(self.0.addr());
        (if kind == Kind::Slot { length } else { length >> kind.shift() }) as usize
    }

    /// A wide value's lock goes by its place, so every access makes the place in this way.
    #[inline(always)]
    fn place(self, offset: u32) -> Place<'m> {
        Place::at(self.0.locals, self.0.addr() + offset, 0)
    }

    /// As for [`count`](Self::count).
    #[inline(always)]
    fn element(self, kind: Kind, index: usize) -> Result<Place<'m>, Error> {
        if index >= self.count(kind) {
            return Err(Error::NoSuchField);
        }
        Ok(self.place(FIELDS_AT + ((index as u32) << kind.shift())))
    }

    #[inline(always)]
    fn locate(self, index: usize) -> Result<(Kind, Place<'m>), Error> {
        let of = self.type_of();
        if let Some(entry) = Entry::of(of, index) {
            return Ok((entry.kind(), self.place(entry.offset())));
        }
        let kind = of.element().ok_or(Error::NoSuchField)?;
        Ok((kind, self.element(kind, index)?))
    }

    /// Reads a field. A packed one is extended with zeros.
    #[inline(always)]
    pub fn field(self, index: usize) -> Result<Datum<'m>, Error> {
        let (kind, place) = self.locate(index)?;
        // SAFETY: the type has put a value of that kind there.
        Ok(unsafe { kind.read(place, false) })
    }

    /// Reads a field. A packed one is extended with its sign.
    #[inline]
    pub fn signed_field(self, index: usize) -> Result<Datum<'m>, Error> {
        // SAFETY: as in `field`.
        self.locate(index).map(|(kind, place)| unsafe { kind.read(place, true) })
    }

    /// Writes a field. A packed one takes the low bits. Panics if `datum` refers into another heap.
    #[inline(always)]
    pub fn set_field(self, index: usize, datum: Datum<'_>) -> Result<(), Error> {
        let (kind, place) = self.locate(index)?;
        // SAFETY: as in `field`.
        unsafe { kind.write(place, datum) }
    }

    #[inline(always)]
    fn element_as<V: Content>(self, index: usize) -> Result<Place<'m>, Error> {
        let sort = if V::KIND == Kind::Slot { Sort::SlotArray } else { Sort::DataArray };
        sort.length_of(self.0).ok_or(Error::WrongKind)?;
        self.element(V::KIND, index)
    }

    /// Reads an array's element, with no look at its type. It checks only that the array has slots
    /// if `V` is one, and else numbers, which it takes for `V`s.
    #[inline(always)]
    pub fn at<V: Content>(self, index: usize) -> Result<V::View<'m>, Error> {
        // SAFETY: a slot is there for a `Slot`, and for a number, bits that make one.
        Ok(unsafe { self.element_as::<V>(index)?.read::<V>() })
    }

    /// Writes an array's element in the same way. Panics if `value` refers into another heap.
    #[inline(always)]
    pub fn set_at<V: Content>(self, index: usize, value: V::View<'_>) -> Result<(), Error> {
        // SAFETY: as in `at`.
        unsafe { self.element_as::<V>(index)?.write::<V>(value) };
        Ok(())
    }

    /// The same object as an array of bytes, if it is an array of numbers. They are in the
    /// machine's byte order. [Pinned](Gc::pin), it is a buffer for DMA, aligned to four bytes.
    #[inline]
    pub fn bytes(self) -> Result<Gc<'m, Array<u8, Typed>>, Error> {
        // SAFETY: the two have one layout, and any bytes make a number.
        Sort::DataArray.length_of(self.0).map(|_| unsafe { self.0.cast() }).ok_or(Error::WrongKind)
    }

    /// The same object as an array of slots, if it is one.
    #[inline]
    pub fn slots(self) -> Result<Gc<'m, Array<Slot, Typed>>, Error> {
        // SAFETY: the two have one layout.
        Sort::SlotArray.length_of(self.0).map(|_| unsafe { self.0.cast() }).ok_or(Error::WrongKind)
    }

    /// The kind of an array's elements, if it has `count` of them from `start` on.
    fn elements(self, start: usize, count: usize) -> Result<Kind, Error> {
        let kind = self.type_of().element().ok_or(Error::WrongKind)?;
        let fits = start.checked_add(count).is_some_and(|end| end <= self.count(kind));
        fits.then_some(kind).ok_or(Error::NoSuchField)
    }

    /// Whether another thread could see half of an element, if words and bytes were moved in bulk.
    fn could_tear(self, kind: Kind) -> bool {
        let is_wide = matches!(kind, Kind::I16 | Kind::I64 | Kind::F64);
        cfg!(loom) || is_wide && self.0.locals.must_lock(Shared::Values)
    }

    /// Writes `datum` over a range of an array's elements.
    pub fn fill(self, mut range: Range<usize>, datum: Datum<'_>) -> Result<(), Error> {
        let kind = self.elements(range.start, range.len())?;
        let words = match (kind, datum) {
            (Kind::Slot, Datum::Slot(value)) => {
                return self.slots().map(|it| it.fill(range, value));
            }
            (Kind::I8, Datum::I32(bits)) => [u32::from(bits as u8) * 0x0101_0101; 2],
            (Kind::I16, Datum::I32(bits)) => [u32::from(bits as u16) * 0x0001_0001; 2],
            (Kind::I32, Datum::I32(bits)) => [bits.cast_unsigned(); 2],
            (Kind::F32, Datum::F32(number)) => [number.to_bits(); 2],
            (Kind::I64, Datum::I64(bits)) => Bits(bits.cast_unsigned()).words(),
            (Kind::F64, Datum::F64(number)) => Bits(number.to_bits()).words(),
            _ => return Err(Error::WrongKind),
        };
        if self.could_tear(kind) {
            return range.try_for_each(|index| self.set_field(index, datum));
        }
        let span = self.bytes()?.span(range.start << kind.shift(), range.len() << kind.shift());
        let (to, len) = (self.0.locals.words.ptr(span.start), span.bytes() as usize);
        // SAFETY: the elements are in bounds, and are data. Only 64-bit ones have two words.
        unsafe {
            match words {
                [first, second] if first == second => bulk::fill(to, len, first),
                _ => bulk::fill_pairs(to, range.len(), words),
            }
        }
        Ok(())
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
        let (kind, count) = (self.elements(start, range.len())?, range.len());
        if source.elements(range.start, count)? != kind {
            return Err(Error::WrongKind);
        } else if kind == Kind::Slot {
            self.slots()?.copy_from(start, source.slots()?, range);
        } else if self.could_tear(kind) {
            for step in 0..count {
                let offset = if start > range.start { count - 1 - step } else { step };
                self.set_field(start + offset, source.field(range.start + offset)?)?;
            }
        } else {
            let [to, from, len] = [start, range.start, count].map(|it| it << kind.shift());
            self.bytes()?.copy_from(to, source.bytes()?, from..from + len);
        }
        Ok(())
    }
}
