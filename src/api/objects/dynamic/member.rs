//! A struct's field that has been looked up once.

use super::{
    kind::{Content, Kind},
    layout::{Entry, FIELDS_AT, Sort, Type, form_of},
};
use crate::{
    api::{
        error::Error,
        objects::{contents::Contents, place::Place, value::Value},
    },
    heap::shape::RecordLength,
};
use core::{fmt, marker::PhantomData};

/// A field of a struct type, looked up once, as a loader does when it translates an instruction. It
/// is a plain number of four bytes, and keeps nothing alive.
///
/// It names the same field in every type that begins with the same fields, so it serves a subtype
/// too. An access never reads the type: it checks only that the struct has a slot, or numbers, at
/// that place. So on a struct of an unrelated type it may reach another field, but it never takes a
/// number for a reference.
///
/// ```
/// use g1gc::{Error, Slot, Value, dynamic::{Datum, Kind}};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// # m.offer_stack(vec![0; 16].leak())?;
///
/// let link = m.define_struct(&[Kind::I16, Kind::Slot], Slot::Null)?;
/// let (number, next) = (link.get(&m).member::<i16>(0)?, link.get(&m).member::<Slot>(1)?);
/// m.stack().push(Value::Null)?;
/// m.construct(&link, &[Datum::I32(-2)])?;
/// m.construct(&link, &[Datum::I32(-1)])?;
///
/// let second = next.get(m.stack().at(0))?;
/// assert_eq!(number.get(second), Ok(-2));
/// assert_eq!(number.get(next.get(second)?), Err(Error::WrongKind));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Member<V> {
    /// From the struct's first slot, or from its first number.
    offset: u32,
    _content: PhantomData<fn() -> V>,
}

impl Contents<'_, Type> {
    /// The field with this index. It fails with [`Error::NoSuchField`], or with
    /// [`Error::WrongKind`] if that holds no `V`.
    pub fn member<V: Content>(self, index: usize) -> Result<Member<V>, Error> {
        let (Err(record), Some(entry)) = (form_of(self.0), Entry::of(self.0, index)) else {
            return Err(Error::NoSuchField);
        };
        if entry.kind() != V::KIND {
            return Err(Error::WrongKind);
        }
        let offset = entry.offset() - FIELDS_AT - Member::<V>::part(record).0;
        Ok(Member { offset, _content: PhantomData })
    }
}

/// These fail with [`Error::WrongKind`] unless `object` is a struct, and with
/// [`Error::NoSuchField`] if that is too short.
impl<V: Content> Member<V> {
    /// Where the slots or the numbers begin among the fields, and how many bytes they take.
    #[inline(always)]
    fn part(record: RecordLength) -> (u32, u32) {
        match V::KIND {
            Kind::Slot => (0, record.slot_bytes()),
            _ => (record.slot_bytes(), record.data_bytes()),
        }
    }

    #[inline(always)]
    fn place(self, object: Value<'_>) -> Result<Place<'_>, Error> {
        let Value::Object(object) = object else { return Err(Error::WrongKind) };
        let record = RecordLength(Sort::Struct.length_of(object).ok_or(Error::WrongKind)?);
        let (start, bytes) = Self::part(record);
        // A part is whole words, and a value is aligned, so it fits if its last word begins inside.
        if self.offset + V::LAYOUT.bytes().saturating_sub(4) >= bytes {
            return Err(Error::NoSuchField);
        }
        Ok(Place::at(object.locals, object.addr() + (FIELDS_AT + start + self.offset), 0))
    }

    /// Reads the field.
    #[inline(always)]
    pub fn get<'m>(self, object: impl Into<Value<'m>>) -> Result<V::View<'m>, Error> {
        // SAFETY: a slot is there for a `Slot`, and for a number, bits that make one.
        Ok(unsafe { self.place(object.into())?.read::<V>() })
    }

    /// Writes the field. Panics if `value` refers into another heap.
    #[inline(always)]
    pub fn set<'m>(self, object: impl Into<Value<'m>>, value: V::View<'_>) -> Result<(), Error> {
        // SAFETY: as in `get`.
        unsafe { self.place(object.into())?.write::<V>(value) };
        Ok(())
    }
}

impl<V> Clone for Member<V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Member<V> {}

impl<V> fmt::Debug for Member<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member").finish_non_exhaustive()
    }
}
