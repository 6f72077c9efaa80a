//! For bindings to other languages: types described at run time, and objects and roots as plain
//! numbers. Rust programs need none of it.

mod parts;
mod types;

pub use parts::Parts;
pub use types::{Tail, Type};

use super::{
    error::Error,
    heap::{Heap, mutator::Mutator},
    inspection::snapshot::write_snapshot,
    lifetime::pin::Pinned,
    objects::{
        constant::ConstRef,
        gc::{Any, Gc},
        handle::Root,
        value::Value,
    },
};
pub use crate::heap::roots::RootSource;
use crate::{
    base::event::Role,
    heap::{
        addr::{Addr, RegionId, WORD, Word},
        object::Header,
        roots::RootCell,
        shape::Near,
    },
};
use core::{
    mem::ManuallyDrop,
    ptr::{self},
};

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
