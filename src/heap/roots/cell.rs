//! Root cells, and the groups in which a pause finds those that have changed.

use crate::{
    base::{
        lock::Lock,
        sync::{PlainPtr, PlainU32, PlainUsize, Relaxed, ThreadCell},
    },
    heap::{addr::Word, block::REGION_ALIGN},
};
use core::ptr;

/// One root. Giving it up touches only `link`, and a pause touches only `value`, so a handle can be
/// dropped anywhere at any time: in a blocked mutator, on another thread, in an interrupt handler.
///
/// Only a [`Group`] makes one.
#[repr(C)]
pub struct RootCell {
    pub(super) value: PlainU32,
    /// Its owner while in use, else a [`FreeList`].
    pub(super) link: PlainPtr<()>,
}

/// A field of whatever owns cells. It aligns the owner, so that no cell's address can pass for it.
#[derive(Default)]
#[cfg_attr(target_pointer_width = "32", repr(align(8)))]
#[cfg_attr(target_pointer_width = "64", repr(align(16)))]
pub struct OwnerAlignment;

/// Cells that are settled together. A cell finds its group by rounding its own address down.
#[repr(C, align(64))]
pub struct Group {
    /// Null while the group is settled. Otherwise the group is in the [`Changed`] list, and this is
    /// its link.
    next_changed: PlainPtr<Group>,
    /// Loom's pointer takes two words.
    #[cfg(loom)]
    _padding: usize,
    /// They start at an odd multiple of a pointer's size: see [`FreeList::is_list`].
    pub(super) cells: [RootCell; Group::CELLS],
    chunk: *const Chunk,
}

// SAFETY: `chunk` is as good as a shared reference to a `Chunk`, which is `Sync`.
unsafe impl Sync for Group {}

impl Group {
    pub(super) const CELLS: usize = REGION_ALIGN / size_of::<RootCell>() - 1;

    /// `chunk` must be written before any cell is used, and last as long as the group.
    pub(super) fn new(chunk: *const Chunk) -> Self {
        const { assert!(size_of::<Self>() == REGION_ALIGN && align_of::<Self>() == REGION_ALIGN) };
        let cell = |_| RootCell { value: PlainU32::new(0), link: PlainPtr::new(ptr::null_mut()) };
        let next_changed = PlainPtr::new(ptr::null_mut());
        Self {
            next_changed,
            #[cfg(loom)]
            _padding: 0,
            cells: core::array::from_fn(cell),
            chunk,
        }
    }

    pub(super) fn chunk(&self) -> &'static Chunk {
        // SAFETY: see `new`.
        unsafe { &*self.chunk }
    }

    #[inline(always)]
    pub(super) fn is_settled(&self) -> bool {
        // Relaxed: only a pause settles a group, and `Changed::add` sees to rivals.
        self.next_changed.load(Relaxed).is_null()
    }

    #[cold]
    #[inline(never)]
    pub(super) fn unsettle(&self) {
        let changed = self.chunk().changed;
        let _alone = changed.adding.lock();
        changed.add(self);
    }

    /// The same in a pause, which needs no lock.
    pub(super) fn unsettle_in_pause(&self) {
        self.chunk().changed.add(self);
    }
}

/// A run of root cells. Its `ThreadCell` fields are read and written only under the table's lock or
/// in a pause.
pub struct Chunk {
    pub(super) _owner: OwnerAlignment,
    pub(super) changed: &'static Changed,
    pub(super) groups: &'static [Group],
    pub(super) capacity: u32,
    pub(super) next: ThreadCell<Option<&'static Chunk>>,
    /// The cells that were ever handed out, which are the first ones.
    pub(super) used: ThreadCell<u32>,
    /// The used cells that have been returned to this chunk, and the number that are still out.
    pub(super) home: ThreadCell<FreeList>,
    pub(super) away: ThreadCell<u32>,
}

/// The groups that are not settled.
///
/// Every access is `Relaxed`. Running threads only add, under the lock, and follow no link; a pause
/// does the rest.
pub struct Changed {
    adding: Lock<()>,
    first: PlainPtr<Group>,
    len: PlainUsize,
}

impl Changed {
    const END: *mut Group = ptr::dangling_mut();

    pub(super) fn new(adding: Lock<()>) -> Self {
        Self { adding, first: PlainPtr::new(Self::END), len: PlainUsize::new(0) }
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    fn add(&self, group: &Group) {
        if group.is_settled() {
            group.next_changed.store(self.first.load(Relaxed), Relaxed);
            self.first.store(ptr::from_ref(group).cast_mut(), Relaxed);
            self.len.store(self.len() + 1, Relaxed);
        }
    }

    /// Asks of each group whether it is settled now, and ends at the first `None`. Only in a pause.
    #[inline(never)]
    pub(super) fn visit(&self, settles: &mut dyn FnMut(&'static Group) -> Option<bool>) {
        let mut link = &self.first;
        while link.load(Relaxed) != Self::END {
            // SAFETY: a link is the end or a group, and a chunk's groups leave the list before it
            // goes.
            let group = unsafe { &*link.load(Relaxed) };
            match settles(group) {
                Some(true) => {
                    link.store(group.next_changed.load(Relaxed), Relaxed);
                    group.next_changed.store(ptr::null_mut(), Relaxed);
                    self.len.store(self.len() - 1, Relaxed);
                }
                Some(false) => link = &group.next_changed,
                None => return,
            }
        }
    }
}

// Relaxed unless said otherwise: a cell's owner alone writes `link`, and a pause that misses the
// news that a cell is free only keeps its object for longer. Running threads and pauses write
// `value`, but never at the same time.
impl RootCell {
    #[inline(always)]
    pub(super) fn group(&self) -> &'static Group {
        let group = ptr::from_ref(self).addr() & !(align_of::<Group>() - 1);
        // SAFETY: a cell lies in a group, which is as aligned as it is long, and which its chunk
        // has exposed.
        unsafe { &*ptr::with_exposed_provenance(group) }
    }

    #[inline(always)]
    pub fn get(&self) -> Word {
        Word(self.value.load(Relaxed))
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.group().is_settled()
    }

    #[inline(always)]
    pub fn set(&self, value: Word) {
        self.value.store(value.0, Relaxed);
        self.note_change();
    }

    #[inline(always)]
    fn note_change(&self) {
        if self.is_settled() {
            self.group().unsettle();
        }
    }

    #[inline(always)]
    pub fn owner<T>(&self) -> *const T {
        self.link.load(Relaxed).cast()
    }

    #[inline(always)]
    pub fn occupy<T>(&self, owner: &T, value: Word) {
        self.occupy_changed(owner, value);
        self.note_change();
    }

    /// [`occupy`](Self::occupy) for a cell that is not settled.
    #[inline(always)]
    pub fn occupy_changed<T>(&self, owner: &T, value: Word) {
        const { assert!(align_of::<T>() >= align_of::<OwnerAlignment>()) };
        self.link.store(ptr::from_ref(owner).cast_mut().cast(), Relaxed);
        self.value.store(value.0, Relaxed);
    }

    /// The cell's value, or null if the cell is free.
    #[inline(always)]
    pub(super) fn held(&self) -> Word {
        if FreeList(self.link.load(Relaxed)).is_list() { Word::NULL } else { self.get() }
    }
}

/// A stack of free cells: a pointer to the first, or null.
#[derive(Clone, Copy)]
pub struct FreeList(pub(super) *mut ());

// SAFETY: it points to a `RootCell`, which is `Sync`.
unsafe impl Send for FreeList {}

impl FreeList {
    pub const EMPTY: Self = Self(ptr::null_mut());

    /// Whether a link is one of these, and not an [`OwnerAlignment`].
    #[inline(always)]
    pub(super) fn is_list(self) -> bool {
        self.0.is_null() || self.0.addr() & size_of::<usize>() != 0
    }

    #[inline(always)]
    #[must_use]
    pub fn with(self, cell: &RootCell) -> Self {
        // Relaxed: see `RootCell`.
        cell.link.store(self.0, Relaxed);
        Self(ptr::from_ref(cell).cast_mut().cast())
    }

    #[inline(always)]
    pub fn first(self) -> Option<&'static RootCell> {
        // SAFETY: the pointer is null or came from `with`, and a chunk stays while a cell of it is
        // on any list but its own.
        unsafe { self.0.cast::<RootCell>().as_ref() }
    }

    /// The rest of the list that `cell` is in.
    #[inline(always)]
    pub(super) fn after(cell: &RootCell) -> Self {
        // Relaxed: see `RootCell`.
        Self(cell.link.load(Relaxed))
    }

    #[inline(always)]
    pub fn split(self) -> Option<(&'static RootCell, Self)> {
        self.first().map(|cell| (cell, Self::after(cell)))
    }
}
