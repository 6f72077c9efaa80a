//! Defining types, and making their instances.

use super::{
    kind::{Datum, Kind},
    layout::{Entry, FIELDS_AT, Head, Instance, Sort, TYPE_AT, Type, Typed, form_of},
};
use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::{Array, MAX_BYTES},
            gc::Gc,
            handle::Ref,
            opaque::open,
            pieces::{PIECE_BYTES, Unwritten},
            place::Place,
            value::Slot,
        },
    },
    base::sync::Relaxed,
    heap::{
        addr::{Span, WORD},
        object::Header,
        shape::RecordLength,
    },
};

/// Each of these may collect, and fails as [`alloc`](Self::alloc) does.
impl Mutator {
    /// A struct type. It may have up to 65,535 slots, and as many words of numbers.
    pub fn define_struct(&mut self, fields: &[Kind], tag: Slot) -> Result<Ref<Type>, Error> {
        let slots = fields.iter().filter(|&&kind| kind == Kind::Slot).count();
        // Numbers follow the slots, each aligned to its size or to a word.
        let offsets = fields.iter().scan([0u64; 2], |[slots, data], &kind| {
            let (end, bytes) = (if kind == Kind::Slot { slots } else { data }, 1 << kind.shift());
            let offset = end.next_multiple_of(u64::min(bytes, WORD.into()));
            *end = offset + bytes;
            Some((kind, offset))
        });
        let last = offsets.clone().filter(|&(kind, _)| kind != Kind::Slot).last();
        let data = last.map_or(0, |(kind, offset)| offset + (1 << kind.shift()));
        let length = RecordLength::new(slots, data).ok_or(Error::TooLarge)?;
        let head = Head { form: length.0, is_array: false, name: [0; 2], tag };
        let defined = self.alloc(Type(Array::with_head(head, fields.len(), 0)))?;
        for (index, (kind, offset)) in offsets.enumerate() {
            let start = FIELDS_AT + if kind == Kind::Slot { 0 } else { length.slot_bytes() };
            open(defined.get(self)).set_at(index, Entry::encode(kind, start + offset as u32));
        }
        Ok(defined)
    }

    /// An array type.
    pub fn define_array(&mut self, element: Kind, tag: Slot) -> Result<Ref<Type>, Error> {
        let head = Head { form: element as u32, is_array: true, name: [0; 2], tag };
        self.alloc(Type(Array::with_head(head, 0, 0)))
    }

    /// An instance, all zero and null. An array has `len` elements; a struct ignores that.
    pub fn instantiate(&mut self, of: &Ref<Type>, len: usize) -> Result<Ref<Instance>, Error> {
        let (sort, length, bytes) = match form_of(of.get(self)) {
            Err(record) => (Sort::Struct, record.0, record.slot_bytes() + record.data_bytes()),
            Ok(kind) if len > ((MAX_BYTES - FIELDS_AT) >> kind.shift()) as usize => {
                return Err(Error::TooLarge);
            }
            Ok(Kind::Slot) => (Sort::SlotArray, len as u32, len as u32 * WORD),
            Ok(kind) => {
                let bytes = (len as u32) << kind.shift();
                (Sort::DataArray, bytes, bytes.next_multiple_of(WORD))
            }
        };
        if bytes > PIECE_BYTES && sort != Sort::Struct {
            return self.instantiate_in_pieces(of, sort, length as usize);
        }
        let zero = |m: &Self, fields| m.locals().words.fill(fields, 0);
        self.new_instance(of, sort, length, bytes, zero, |_, instance| instance.hold())
    }

    #[cold]
    #[inline(never)]
    fn instantiate_in_pieces(
        &mut self,
        of: &Ref<Type>,
        sort: Sort,
        length: usize,
    ) -> Result<Ref<Instance>, Error> {
        let head = Typed { of: of.get(self).hold()? };
        // SAFETY: each sort of array has the layout of that `Array`.
        unsafe {
            if sort == Sort::SlotArray {
                self.alloc_zeroed(Unwritten::<Slot, _>::new(head, length), sort.shape())
            } else {
                self.alloc_zeroed(Unwritten::<u8, _>::new(head, length), sort.shape())
            }
        }
    }

    /// Makes a struct with its values, as a stack machine does. The values of its slots are the top
    /// ones of the [value stack](Self::stack), the last field's uppermost, and the new instance
    /// takes their place. `numbers` has those of its other fields, in order.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchField`] if the stack has too few values, or `numbers` too few or too many;
    /// [`Error::WrongKind`] for a number of another kind, or an array type; and
    /// [`Error::StackFull`]. The stack is then as it was.
    #[inline]
    pub fn construct(&mut self, of: &Ref<Type>, numbers: &[Datum<'static>]) -> Result<(), Error> {
        let Err(record) = form_of(of.get(self)) else { return Err(Error::WrongKind) };
        let slots = (record.slot_bytes() / WORD) as usize;
        let base = self.stack().len().checked_sub(slots).ok_or(Error::NoSuchField)?;
        if slots + numbers.len() != open(of.get(self)).len() {
            return Err(Error::NoSuchField);
        }
        let write_slots = |m: &Self, mut fields: Span| {
            let (words, stack) = (m.locals().words, m.locals().stack.get());
            for value in stack.used().get(base..).unwrap_or_default() {
                // Relaxed: only this thread and a pause touch a stack.
                words.write(fields.take_word(), value.load(Relaxed));
            }
            words.fill(fields, 0);
        };
        let bytes = record.slot_bytes() + record.data_bytes();
        self.new_instance(of, Sort::Struct, record.0, bytes, write_slots, |m, instance| {
            let entries = (0..).map_while(|index| Entry::of(instance.type_of(), index));
            let entries = entries.filter(|entry| entry.kind() != Kind::Slot);
            for (&number, entry) in numbers.iter().zip(entries) {
                let place = Place::at(m.locals(), instance.addr() + entry.offset(), 0);
                // SAFETY: the type has put a value of that kind there.
                unsafe { entry.kind().write(place, number) }?;
            }
            m.stack().truncate(base);
            m.stack().push(instance.into())
        })
    }

    /// `fill` writes all of the `bytes` of fields, which the `length` word must account for. Then
    /// `keep` roots the instance, before any safepoint.
    #[inline(always)]
    fn new_instance<R>(
        &mut self,
        of: &Ref<Type>,
        sort: Sort,
        length: u32,
        bytes: u32,
        fill: impl FnOnce(&Self, Span),
        keep: impl FnOnce(&Self, Gc<'_, Instance>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let header = Header::within(self.locals().reach, sort.shape()).ok_or(Error::OutOfReach)?;
        let buffered = self.locals().allocate(FIELDS_AT + bytes);
        let at = buffered.map_or_else(|| self.reserve(FIELDS_AT + bytes), Ok)?;
        let words = self.locals().words;
        words.write(at, header.0);
        words.write(at + WORD, length);
        words.write(at + TYPE_AT, of.word().0);
        fill(self, Span::new(at + FIELDS_AT, bytes));
        if buffered.is_none() {
            self.commit(at, FIELDS_AT + bytes);
        }
        // SAFETY: the instance has just been written there, and the mutator is borrowed.
        let kept = keep(self, unsafe { Gc::new(self.locals(), at) });
        if buffered.is_none() {
            self.thread.deliver_events();
        }
        kept
    }
}
