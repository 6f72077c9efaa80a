//! What C's pointers to a heap, a mutator and an object lead to. The first two point to each other.

use crate::{
    callback::Offer,
    inline::Inline,
    port::Port,
    seal::Seal,
    status::{Outcome, Status},
};
use core::{
    cell::Cell,
    mem::{ManuallyDrop, MaybeUninit, offset_of},
    ptr,
    sync::atomic::Ordering::SeqCst,
};
use g1gc::{port::Port as _, raw};
use portable_atomic::{AtomicU32, AtomicUsize};

/// An object in a heap. Only the library looks inside.
pub struct Object(());

/// What a slot holds: null, an object's present address, an integer from `g1gc_from_int`, or a
/// constant from `g1gc_from_constant`.
pub type Value = *mut Object;

/// A value as it lies in an object or an offered root. On a 32-bit machine it has the same bits, and
/// `g1gc_to_slot` and `g1gc_from_slot` convert on any.
pub type Slot = u32;

/// The bytes at the start of every object that are the collector's. If the object has a tail, a
/// `uint32_t` with its length comes next, which the program may read. Then come the data, the slots
/// and the tail, each aligned to four bytes. So a program can lay a struct of its own over an object.
/// A type with weak slots has a layout of its own.
#[expect(dead_code, reason = "it is for C alone")]
pub const G1GC_HEADER_SIZE: usize = 4;

/// A new object of fewer bytes than this needs no barrier, so the program may write its slots
/// directly, until it stores or shrinks the object or makes a call that may collect. That does not
/// hold for a type with a finalizer.
#[expect(dead_code, reason = "it is for C alone")]
pub const G1GC_SMALL_OBJECT: usize = 128;

/// A heap. It lies in its block, and any thread may use it.
pub struct Heap {
    pub(crate) seal: Seal,
    pub(crate) core: ManuallyDrop<g1gc::Heap>,
    pub(crate) port: &'static Port,
    pub(crate) seats: &'static [Seat],
    /// In a checked build, the serial number of the root at each of the first indices, or zero.
    pub(crate) serials: &'static [AtomicU32],
    /// Whether there can be roots beyond those.
    pub(crate) roots_grow: bool,
    pub(crate) offer: Offer,
}

impl Heap {
    pub(crate) const KEY: usize = 0x6731_4870;

    /// # Safety
    ///
    /// As for [`Seal::open`].
    pub(crate) unsafe fn open(heap: *const Self) -> Outcome<&'static Self> {
        // SAFETY: the caller's promise.
        unsafe { Seal::open(heap, offset_of!(Self, seal), Self::KEY) }
    }

    /// # Safety
    ///
    /// `g1gc_heap_start` made the mutator's heap.
    pub(crate) unsafe fn of(mutator: &g1gc::Mutator) -> &'static Self {
        let anchor = raw::block(mutator).addr() - size_of::<&Self>();
        // SAFETY: `g1gc_heap_start` put a pointer to the heap there, and exposed the block.
        unsafe { *ptr::with_exposed_provenance(anchor) }
    }
}

/// One thread's right to use a heap.
// It points to a `Seat`, whose fields C does not need to see.
pub struct Mutator(());

/// The room for one mutator. Only the thread that `thread` names touches the cells.
/// cbindgen:ignore
#[repr(C)]
pub(crate) struct Seat {
    /// First, so that the header finds it.
    pub(crate) inline: Cell<MaybeUninit<Inline>>,
    seal: Seal,
    /// Zero while the seat is vacant.
    thread: AtomicUsize,
    pub(crate) holder: Cell<MaybeUninit<(&'static Heap, g1gc::Mutator)>>,
    pub(crate) is_blocking: Cell<bool>,
    /// Finalizers under way, whose callers still need the mutator.
    pub(crate) finalizing: Cell<u32>,
}

impl Default for Seat {
    fn default() -> Self {
        Self {
            inline: Cell::new(MaybeUninit::uninit()),
            seal: Seal::default(),
            thread: AtomicUsize::new(0),
            holder: Cell::new(MaybeUninit::uninit()),
            is_blocking: Cell::new(false),
            finalizing: Cell::new(0),
        }
    }
}

impl Seat {
    const KEY: usize = 0x6731_4d74;

    /// # Safety
    ///
    /// As for [`Seal::open`].
    #[inline(always)]
    pub(crate) unsafe fn open(mutator: *const Mutator) -> Outcome<&'static Self> {
        // SAFETY: the caller's promise.
        unsafe { Seal::open(mutator.cast(), offset_of!(Self, seal), Self::KEY) }
    }

    pub(crate) fn handle(&self) -> *mut Mutator {
        ptr::from_ref(self).cast_mut().cast()
    }

    /// Whether it is the calling thread's.
    pub(crate) fn is_own(&self, heap: &Heap) -> bool {
        self.thread.load(SeqCst) == heap.port.thread().0.get()
    }

    /// Gives the calling thread a seat for `core`. There are as many seats as mutators.
    pub(crate) fn take(heap: &'static Heap, core: g1gc::Mutator) -> Outcome<&'static Self> {
        let (thread, core) = (heap.port.thread().0.get(), ManuallyDrop::new(core));
        let takes = |seat: &&Self| seat.thread.compare_exchange(0, thread, SeqCst, SeqCst).is_ok();
        // A pass can miss a seat that is freed behind it, but one is free at every moment.
        let seat = heap.seats.iter().cycle().find(takes).ok_or(Status::TooManyMutators)?;
        seat.inline.set(MaybeUninit::new(Inline::of(&core)));
        seat.holder.set(MaybeUninit::new((heap, ManuallyDrop::into_inner(core))));
        seat.is_blocking.set(false);
        seat.seal.set(Self::KEY);
        Ok(seat)
    }

    pub(crate) fn vacate(&self) {
        self.seal.clear();
        self.thread.store(0, SeqCst);
    }

    /// Ends a stretch of blocking, if one was begun.
    pub(crate) fn unblock(&self, core: &mut g1gc::Mutator) -> bool {
        self.is_blocking.replace(false).then(|| raw::end_blocking(core)).is_some()
    }
}
