//! For bindings to other languages: types described at run time, and objects and roots as plain
//! numbers. Rust programs need none of it.

use super::{
    error::Error,
    heap::{Heap, mutator::Mutator},
    inspection::snapshot::write_snapshot,
    lifetime::pin::Pinned,
    objects::{
        array::MAX_BYTES,
        constant::ConstRef,
        gc::{Any, Gc},
        handle::Root,
        place::Place,
        value::{Slot, Value},
    },
};
pub use crate::heap::roots::RootSource;
use crate::{
    base::{event::Role, feature},
    heap::{
        addr::{Addr, RegionId, Span, WORD, Word},
        object::Header,
        roots::RootCell,
        shape::{ARRAY_PREFIX, Form, MIN_OBJECT, Name, Near, Shape},
        weak_tables,
    },
};
use core::{
    fmt,
    mem::ManuallyDrop,
    ptr::{self, NonNull},
};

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
struct Foreign;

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
        // time.
        if mutator.thread.has_events()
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

/// An object as bytes and slots. Using the bytes is sound until the next chance to collect.
#[derive(Clone, Copy, Debug)]
pub struct Parts<'m>(Gc<'m, Any>);

impl<'m> Parts<'m> {
    /// `None` unless it has a run-time type, or is an array of bytes.
    pub fn of(object: Gc<'m, Any>) -> Option<Self> {
        let is_foreign = Self(object).shape().id == core::any::TypeId::of::<Foreign>();
        (is_foreign || object.downcast::<super::objects::array::Array<u8>>().is_some())
            .then_some(Self(object))
    }

    fn shape(self) -> &'static Shape {
        self.0.locals.words.header(self.0.addr()).shape()
    }

    fn is_weak(self) -> bool {
        self.shape().form == Form::WeakTable
    }

    /// The length of the tail, if its elements take `element_bytes`.
    fn len_if(self, element_bytes: u32) -> u32 {
        if element_bytes > 0 { self.0.locals.words.array_len(self.0.addr()) } else { 0 }
    }

    /// The data before the slots, aligned to four bytes.
    pub fn data(self) -> NonNull<[u8]> {
        let (shape, at) = (self.shape(), self.0.addr());
        let start = match shape.form {
            Form::Fixed => WORD,
            Form::WeakTable => shape.slots_start,
            _ => ARRAY_PREFIX,
        };
        self.0.locals.words.range(Span { start: at + start, end: at + shape.slots_start })
    }

    /// The tail of bytes, or nothing.
    pub fn bytes(self) -> NonNull<[u8]> {
        let tail =
            Span::new(self.0.addr() + self.shape().fixed, self.len_if(self.shape().element_data));
        self.0.locals.words.range(tail)
    }

    /// The number of slots, those of the tail included.
    pub fn slots(self) -> usize {
        let shape = self.shape();
        ((shape.slots_end - shape.slots_start) / WORD + self.len_if(shape.element_slots)) as usize
    }

    fn slot(self, index: usize) -> Option<Addr> {
        (index < self.slots())
            .then(|| self.0.addr() + self.shape().slots_start + index as u32 * WORD)
    }

    /// Reads a slot, if there is one at `index`.
    pub fn load(self, index: usize) -> Option<Value<'m>> {
        let (locals, slot) = (self.0.locals, self.slot(index)?);
        let word = if self.is_weak() { locals.load_weak(slot) } else { locals.words.load(slot) };
        // SAFETY: every slot of a run-time type is a `Slot`, and a byte array has none.
        Some(unsafe { Value::from_word(word, locals) })
    }

    /// Writes a slot through the barriers, if there is one at `index`. Panics like [`Gc::set`].
    #[must_use]
    pub fn store(self, index: usize, value: Value<'_>) -> Option<()> {
        if self.is_weak() {
            return self.fill(index, 1, value);
        }
        // SAFETY: as in `load`.
        self.slot(index)
            .map(|slot| unsafe { Place::at(self.0.locals, slot, 0).write::<Slot>(value) })
    }

    fn slot_span(self, start: usize, count: usize) -> Option<Span> {
        start.checked_add(count).filter(|&end| end <= self.slots())?;
        let first = self.0.addr() + self.shape().slots_start + start as u32 * WORD;
        Some(Span::new(first, count as u32 * WORD))
    }

    /// Writes `value` to `count` slots from `start` on, if it has them. Panics like [`Gc::set`].
    #[must_use]
    pub fn fill(self, start: usize, count: usize, value: Value<'_>) -> Option<()> {
        let (locals, slots) = (self.0.locals, self.slot_span(start, count)?);
        match value.word_in(locals) {
            word if self.is_weak() => locals.fill_weak(slots, word),
            word => locals.fill_slots(slots, word),
        }
        Some(())
    }

    /// Copies `count` slots of `source`, which may be this object, from `from` on to those from
    /// `start` on, if both have them and neither is weak. Panics if `source` is of another heap.
    #[must_use]
    pub fn copy(self, start: usize, source: Parts<'_>, from: usize, count: usize) -> Option<()> {
        source.0.address_in(self.0.locals);
        let (to, from) = (self.slot_span(start, count)?, source.slot_span(from, count)?);
        (!self.is_weak() && !source.is_weak()).then(|| self.0.locals.copy_slots(from, to.start))
    }

    /// Cuts the tail down to `len` elements, in place. The room comes back at once if the object is
    /// the mutator's newest and no cycle is marking, and otherwise with a collection.
    ///
    /// `None` unless it has a tail of at least that many slots or bytes, and has never been asked
    /// for its identity hash.
    ///
    /// # Safety
    ///
    /// No other thread uses the object meanwhile, and nothing relies on its old length afterwards.
    #[must_use]
    pub unsafe fn shrink(self, len: usize) -> Option<()> {
        let (locals, array) = (self.0.locals, self.0.locals.words.object(self.0.addr()));
        let can_shrink = matches!(array.form, Form::Data | Form::Slots)
            && !array.header.is_hashed()
            && len <= locals.words.array_len(array.at) as usize;
        can_shrink.then(|| locals.shrink(&array, len as u32))
    }
}

fn offset(mutator: &Mutator, address: *const u8) -> usize {
    address.addr().wrapping_sub(mutator.locals().words.ptr(Addr::NULL).addr())
}

/// The word at `address` and the role of its region, if objects can lie there.
fn used_word(mutator: &Mutator, address: *const u8) -> Option<(Addr, Role)> {
    let regions = &mutator.locals().memory.regions;
    let at = Addr(offset(mutator, address).try_into().ok()?);
    let id = regions.containing(at);
    if !at.0.is_multiple_of(WORD) || !(1..=regions.count()).contains(&id.0) {
        return None;
    }
    let role = regions[id].role();
    let is_used = match role {
        Role::Free => false,
        // An eden's top lags behind the mutators' buffers, and only a first region has a humongous one.
        Role::Eden | Role::ContinuesHumongous => true,
        _ => at < regions[id].top(),
    };
    is_used.then_some((at, role))
}

/// Whether a word of an object can be at `address`, for a binding's debugging checks.
pub fn is_in_use(mutator: &Mutator, address: *const u8) -> bool {
    used_word(mutator, address).is_some()
}

/// The first address in the heap's block that is a multiple of 64.
pub fn block(mutator: &Mutator) -> *mut u8 {
    let locals = mutator.locals();
    locals.words.ptr(locals.memory.regions.bottom(RegionId::FIRST))
}

/// Where the object is at present.
pub fn address<T>(object: Gc<'_, T>) -> *mut u8 {
    object.locals.words.ptr(object.addr())
}

/// Undoes [`address`].
///
/// # Safety
///
/// An object of this heap had that address after the mutator's last chance to collect.
pub unsafe fn object(mutator: &Mutator, address: *const u8) -> Gc<'_, Any> {
    // SAFETY: the caller's promise.
    unsafe { Gc::new(mutator.locals(), Addr(offset(mutator, address) as u32)) }
}

/// Has every pause of the mutator's heap ask `source` for roots, in place of any earlier source.
///
/// Such roots have no barrier, so a pause visits them all, and a few thousand make it miss a short
/// goal. The value stack has no such limit.
pub fn offer_roots(mutator: &Mutator, source: Option<&'static dyn RootSource>) {
    mutator.locals().memory.roots.set_source(source);
}

/// A value as an offered root holds it. Panics if it is of another heap.
pub fn word(mutator: &Mutator, value: Value<'_>) -> u32 {
    value.word_in(mutator.locals()).0
}

/// Undoes [`word`].
///
/// # Safety
///
/// `word` came from that function for this heap, and has been in an offered root at each of the
/// mutator's chances to collect since.
pub unsafe fn value(mutator: &Mutator, word: u32) -> Value<'_> {
    // SAFETY: the caller's promise.
    unsafe { Value::from_word(Word(word), mutator.locals()) }
}

/// The first half of [`Mutator::blocking`].
///
/// # Safety
///
/// The thread makes no use of the mutator or its scoped roots until [`end_blocking`].
pub unsafe fn begin_blocking(mutator: &mut Mutator) {
    mutator.thread.return_spare_roots();
    mutator.thread.runtime.safepoints.leave(mutator.thread.thread_state);
}

/// The second half of [`Mutator::blocking`]. It waits if a pause is under way.
pub fn end_blocking(mutator: &mut Mutator) {
    mutator.thread.runtime.safepoint(mutator.thread.thread_state);
}

/// Forgets a root, and gives its index, which is below `max_roots` if that is set.
pub fn leak_root<T>(root: Root<T>) -> u32 {
    index_of(&ManuallyDrop::new(root))
}

/// Like [`leak_root`], and the object stays pinned.
pub fn leak_pin<T>(pinned: Pinned<T>) -> u32 {
    index_of(&ManuallyDrop::new(pinned).0)
}

fn index_of<T>(root: &Root<T>) -> u32 {
    root.memory().roots.index_of(root.memory().words, root.cell) as u32
}

/// Whether a root is in use at `index`, for a binding's debugging checks. After the caller's has
/// been dropped, a later one can have the same index.
///
/// # Safety
///
/// Either `index` is that of a leaked root of this heap, or no other thread uses the heap meanwhile
/// and its block was initialised: for any other number, this may read an arbitrary word of the heap.
pub unsafe fn has_root(heap: &Heap, index: u32) -> bool {
    let (memory, index) = (heap.runtime.memory, index as usize);
    let can_hold_cell = |at: Addr| {
        let id = memory.regions.containing(at);
        at.0 as usize % size_of::<RootCell>() == size_of::<usize>()
            && (1..=memory.regions.count()).contains(&id.0)
            && memory.regions[id].role() != Role::Free
    };
    if memory.roots.place_in_heap(index).is_some_and(|at| !can_hold_cell(at)) {
        return false;
    }
    // SAFETY: the place is aligned and in a used region, and the caller promises the rest.
    let cell = unsafe { memory.roots.lent_cell(memory.words, index) };
    cell.is_some_and(|cell| ptr::eq(cell.owner(), memory))
}

/// Undoes [`leak_root`].
///
/// # Safety
///
/// `index` is that of a leaked root of this heap, of which at most one copy is ever dropped, and
/// none used after that. That of a pin is neither dropped nor set.
pub unsafe fn root(heap: &Heap, index: u32) -> Root<Any> {
    let memory = heap.runtime.memory;
    // SAFETY: the caller's promise.
    let Some(cell) = (unsafe { memory.roots.lent_cell(memory.words, index as usize) }) else {
        panic!("no root has index {index}")
    };
    // SAFETY: the caller's promise, and every object is an `Any`.
    unsafe { Root::from_cell(cell) }
}

/// Undoes [`leak_pin`].
///
/// # Safety
///
/// `index` is that of a leaked pin of this heap, and this is done once.
pub unsafe fn pin(heap: &Heap, index: u32) -> Pinned<Any> {
    // SAFETY: the caller's promise.
    Pinned(unsafe { root(heap, index) })
}

/// A constant that is any memory outside the heap. `None` if `address` is not a multiple of four,
/// or is over 2 GiB from the collector's code.
///
/// # Safety
///
/// Nobody ever downcasts it.
pub unsafe fn constant(address: *const u8) -> Option<ConstRef> {
    let near = u32::try_from(address.expose_provenance().wrapping_sub(reach().addr())).ok()?;
    // SAFETY: the caller's promise makes any aligned address as good as that of a `Constant`.
    near.is_multiple_of(WORD)
        .then(|| unsafe { ConstRef::from_word(Word(near | Word::CONSTANT_TAG)) })
}

/// Undoes [`constant`].
pub fn constant_address(constant: ConstRef) -> *const u8 {
    Near(constant.word().0 ^ Word::CONSTANT_TAG).pointer()
}

/// The address from which headers and constants count.
fn reach() -> *const u8 {
    Near(0).pointer()
}

/// Does a full collection, and gives `count` the type and the size of each object that is left. It
/// runs in the pause, so it must not use the heap.
pub fn census(mutator: &mut Mutator, count: &mut dyn FnMut(*const Type, usize)) {
    mutator.inspect(&mut |memory| {
        for object in memory.all_objects() {
            count(object.header.near_shape().pointer(), object.bytes as usize);
        }
    });
}

/// [`Mutator::snapshot`], with the names of roots found by their numbers, and those of types too.
pub fn snapshot<'a>(
    mutator: &mut Mutator,
    root_name: &dyn Fn(u32) -> Option<&'a str>,
    type_name: &dyn Fn(*const Type) -> Option<&'a str>,
    out: &mut dyn core::fmt::Write,
) -> core::fmt::Result {
    let (mut result, of_type) = (Ok(()), |header: Header| type_name(header.near_shape().pointer()));
    mutator.inspect(&mut |memory| {
        let of_root = |cell: &RootCell| root_name(memory.roots.index_of(memory.words, cell) as u32);
        result = write_snapshot(memory, &of_root, &of_type, out);
    });
    result
}

/// What `platform/c` needs to repeat the fast paths in its header. The two change together, so this
/// is not part of the API.
#[doc(hidden)]
pub mod inline {
    use super::*;

    /// The places that one mutator's fast paths touch.
    pub struct Places {
        pub origin: *mut u8,
        /// What a slot's word is added to, to reach its object.
        pub slot_origin: *mut u8,
        pub reach: *const u8,
        pub tlab: *const (),
        pub stack: *const (),
        pub stack_memory: *const [u32],
        pub free_roots: *const (),
        pub owner: *const (),
        /// A pointer that is null while a store needs no barrier.
        pub barriers: *const usize,
        /// Region zero's salt for identity hashes, and the bytes from one region's to the next's.
        pub salts: (*const u16, usize),
        pub region_shift: u32,
    }

    pub fn places(mutator: &Mutator) -> Places {
        let locals = mutator.locals();
        let regions = &locals.memory.regions;
        let (first, stride) =
            (&regions[RegionId::FIRST], size_of::<crate::heap::regions::Region>());
        Places {
            salts: (ptr::from_ref(&first.salt).wrapping_byte_sub(stride).cast(), stride),
            region_shift: regions.region_bytes().ilog2(),
            origin: locals.words.ptr(Addr::NULL),
            slot_origin: locals
                .words
                .ptr(Addr::NULL)
                .wrapping_offset((locals.words.bias() as i32 as isize).wrapping_neg()),
            reach: reach(),
            tlab: ptr::from_ref(&locals.tlab).cast(),
            stack: ptr::from_ref(locals.stack.get()).cast(),
            stack_memory: ptr::from_ref(locals.stack.get().memory()) as *const [u32],
            free_roots: ptr::from_ref(&locals.roots).cast(),
            owner: ptr::from_ref(locals).cast(),
            barriers: ptr::from_ref(&locals.barriers).cast(),
        }
    }

    /// Finds room without collecting, and gives its offset from the origin, or zero.
    ///
    /// # Safety
    ///
    /// The caller writes an object of that size there before its next call.
    #[inline(always)]
    pub unsafe fn allocate(mutator: &Mutator, bytes: u32) -> u32 {
        mutator.locals().allocate(bytes).unwrap_or(Addr::NULL).0
    }

    /// Writes a slot through the barriers.
    ///
    /// # Safety
    ///
    /// `slot` is a slot of a live object of this heap, and `word` is what one may hold now.
    #[inline(always)]
    pub unsafe fn store(mutator: &Mutator, slot: *const u32, word: u32) {
        mutator.locals().store(Addr(offset(mutator, slot.cast()) as u32), 0, Word(word));
    }

    /// A scoped root that holds any value, and that nothing drops.
    #[derive(Clone, Copy)]
    pub struct Local<'m>(&'m Mutator, &'static RootCell);

    impl<'m> Local<'m> {
        pub fn new(mutator: &'m Mutator, value: Value<'_>) -> Result<Self, Error> {
            let (locals, word) = (mutator.locals(), value.word_in(mutator.locals()));
            let cell = locals.stock_roots().then(|| locals.hold(word)).flatten();
            Ok(Self(mutator, cell.ok_or(Error::RootTableFull)?))
        }

        pub fn address(self) -> *const () {
            ptr::from_ref(self.1).cast()
        }

        /// `None` if the root has ended, or is another mutator's.
        ///
        /// # Safety
        ///
        /// `address` came from [`address`](Self::address), in a heap that is still open.
        pub unsafe fn at(mutator: &'m Mutator, address: *const ()) -> Option<Self> {
            // SAFETY: the caller's promise.
            let cell = unsafe { &*address.cast::<RootCell>() };
            ptr::eq(cell.owner(), mutator.locals()).then_some(Self(mutator, cell))
        }

        pub fn get(self) -> Value<'m> {
            // SAFETY: every collection updates a cell that is in use.
            unsafe { Value::from_word(self.1.get(), self.0.locals()) }
        }

        pub fn set(self, value: Value<'_>) {
            self.1.set(value.word_in(self.0.locals()));
        }

        /// # Safety
        ///
        /// No copy is used afterwards.
        pub unsafe fn end(self) {
            self.0.locals().roots.push(self.1);
        }
    }
}
