//! Types that a binding describes at run time, and allocating their objects.

use super::used_word;
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        array::MAX_BYTES,
        gc::{Any, Gc},
    },
};
use crate::{
    base::{event::Role, feature},
    heap::{
        addr::{Span, WORD},
        object::Header,
        shape::{ARRAY_PREFIX, Form, MIN_OBJECT, Name, Shape},
        weak_tables,
    },
};
use core::fmt;

/// The C header's `G1GC_SMALL_OBJECT`.
const SMALL_OBJECT_BYTES: u32 = 128;

/// The layout of an object: bytes of data, then slots, then a [`Tail`].
#[repr(transparent)]
pub struct Type(Shape);

/// The part of an object whose length is chosen at allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tail {
    /// There is none.
    None,
    /// More slots.
    Slots,
    /// Bytes, which are never scanned.
    Bytes,
    /// Slots that keep nothing alive: one whose object has died reads as null. A type with this tail
    /// has nothing else. Young pauses take these slots for strong ones.
    WeakSlots,
}

/// What all run-time types are to a downcast. No program can name it.
pub(super) struct Foreign;

impl Type {
    /// `None` if it would take 2 GiB, or has more than its weak slots. The data is rounded up to four bytes.
    pub fn new(name: &'static str, data_bytes: usize, slots: usize, tail: Tail) -> Option<Self> {
        let (prefix, form, element_slots, element_data) = match tail {
            Tail::None => (WORD, Form::Fixed, 0, 0),
            Tail::Slots => (ARRAY_PREFIX, Form::Slots, WORD, 0),
            Tail::Bytes => (ARRAY_PREFIX, Form::Data, 0, 1),
            Tail::WeakSlots if data_bytes > 0 || slots > 0 => return None,
            Tail::WeakSlots => {
                feature::WEAK_TABLES.set();
                (weak_tables::ENTRIES, Form::WeakTable, WORD, 0)
            }
        };
        let data = u32::try_from(data_bytes).ok()?.checked_next_multiple_of(WORD)?;
        let slots_start = prefix.checked_add(data)?;
        let slots_end = u32::try_from(slots).ok()?.checked_mul(WORD)?.checked_add(slots_start)?;
        (slots_end <= MAX_BYTES).then_some(Self(Shape {
            fixed: slots_end.max(MIN_OBJECT),
            slots_start,
            slots_end,
            element_slots,
            element_data,
            form,
            ..Shape::of::<Foreign>(Name::Text(name))
        }))
    }

    /// The type of any object, Rust's too.
    pub fn of<T>(object: Gc<'_, T>) -> *const Self {
        object.locals.words.header(object.addr()).near_shape().pointer()
    }

    /// What [`of`](Self::of) would give for an object at `address`, or `None` if the heap can have
    /// none there. Follow the pointer only if it is that of a type you know.
    pub fn at(mutator: &Mutator, address: *const u8) -> Option<*const Self> {
        let (at, role) = used_word(mutator, address)?;
        let header =
            (role != Role::ContinuesHumongous).then(|| mutator.locals().words.header(at))?;
        header.forwardee().is_none().then(|| header.near_shape().pointer())
    }

    /// Its kind of tail.
    pub fn tail(&self) -> Tail {
        match self.0.form {
            Form::Slots => Tail::Slots,
            Form::Data => Tail::Bytes,
            Form::WeakTable => Tail::WeakSlots,
            Form::Fixed | Form::Reference | Form::Record => Tail::None,
        }
    }

    /// A new object, all zero and null, with `len` elements in its tail if it has one.
    pub fn alloc<'m>(
        &'static self,
        mutator: &'m mut Mutator,
        len: usize,
    ) -> Result<Gc<'m, Any>, Error> {
        let (shape, tail) = (&self.0, self.tail());
        let header = Header::new(shape).ok_or(Error::OutOfReach)?;
        let len = if tail == Tail::None { 0 } else { len };
        if len > ((MAX_BYTES - shape.fixed) / shape.element_slots.max(1)) as usize {
            return Err(Error::TooLarge);
        }
        let bytes = shape.measure(len as u32).1;
        let locals = mutator.locals();
        let buffered = locals.allocate(bytes);
        let at = match buffered {
            Some(at) => at,
            None => mutator.reserve(bytes)?,
        };
        let locals = mutator.locals();
        locals.words.fill(Span::new(at, bytes), 0);
        locals.words.write(at, header.0);
        locals.words.write(at + WORD, len as u32);

        // SAFETY: the object has just been written there, and the mutator is borrowed.
        let object = |at| unsafe { Gc::new(mutator.thread.locals, at) };
        if buffered.is_some() {
            return Ok(object(at));
        }
        mutator.commit(at, bytes);
        // Pauses can run while the listener does. With no root to spare, it must wait for next
        // time. So it must after a small object, which C may fill in with no barrier.
        if bytes >= SMALL_OBJECT_BYTES
            && mutator.thread.has_events()
            && let Ok(root) = object(at).hold()
        {
            mutator.thread.deliver_events();
            return Ok(root.get(mutator));
        }
        Ok(object(at))
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Type").field(&self.0.name()).finish()
    }
}
