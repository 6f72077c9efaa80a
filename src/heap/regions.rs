//! The region table.
//!
//! Fields are `Relaxed` unless they say otherwise. One thread at a time owns each: the pause, the
//! holder of the collector state's try-lock, or the mutator that has just taken the region.

use super::{
    addr::{Addr, RegionId, Span},
    block::{BumpAllocator, Dimensions, Table, footprint},
};
use crate::base::{
    event::Role,
    feature,
    sync::{
        Acquire, AtomicU8, AtomicU16, AtomicU32, PlainU8, PlainU16, PlainU32, Relaxed, Release,
        SeqCst, store_unraced,
    },
};

bitflags::bitflags! {
    /// What a barrier or a copy loop asks of a region, in a dense table of its own.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Flags: u8 {
        /// Eden or survivor.
        const YOUNG = 1;
        /// The region has a remembered set.
        const TRACKED = 1 << 1;
        /// In the collection set. Without a young generation, marking logs the slots that point here.
        const COLLECT = 1 << 2;
        /// Survivor.
        const AGED = 1 << 3;
        /// A humongous object to which this pause has found no reference yet.
        const RECLAIM_CANDIDATE = 1 << 4;
        /// An object could not be copied, so the region's objects stay where they are in this
        /// pause.
        const EVACUATION_FAILED = 1 << 5;
        /// The same bit in a full compaction: the region is pinned, or cannot be committed.
        const FIXED = 1 << 5;
        /// Evacuation failed, and the region's objects are yet to be scanned.
        const UNSCANNED = 1 << 6;
        /// One thread has the region to itself for now, such as a worker that still promotes into
        /// it.
        const OPEN = 1 << 7;
    }
}

/// A number that threads share, and that orders nothing.
#[derive(Default)]
pub struct Count(AtomicU32);

impl Count {
    #[inline(always)]
    pub fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    /// Sets the count. No other thread may be adding to it.
    #[inline(always)]
    pub fn set(&self, value: u32) {
        store_unraced(&self.0, value, Relaxed);
    }

    #[inline(always)]
    pub fn add(&self, value: u32) {
        self.0.fetch_add(value, Relaxed);
    }
}

#[derive(Default)]
pub struct Region {
    top: PlainU32,
    /// Top at mark start, with a stamp; see `Marks::tams`. Without a young generation there is
    /// none, and this word and `link` hold the [slot log](Self::slot_log).
    pub(super) tams: Count,
    /// Two words for whichever collector is at work: a [span](Self::noted), or else the
    /// [`Estimate`] for a mixed candidate.
    notes: [Count; 2],
    /// The next region of a list, or the first region of a humongous object.
    link: PlainU16,
    pins: AtomicU16,
    role: PlainU8,
    /// A percentage, and the bit [`COMMITTED`].
    details: PlainU8,
    /// Changes with each use, so that objects born at one address get different hashes.
    pub salt: PlainU16,
}

const COMMITTED: u8 = 1 << 7;

/// What evacuating a candidate would take.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub live_bytes: u32,
    /// The work of copying its live objects, apart from their bytes.
    pub work: u32,
}

/// The newest chunk of a region's slot log, and the number of slots in all of its chunks.
#[derive(Clone, Copy, Default)]
pub struct SlotLog {
    pub chunk: Addr,
    pub len: u16,
}

impl Region {
    pub fn slot_log(&self) -> SlotLog {
        SlotLog { chunk: Addr(self.tams.get()), len: self.link.load(Relaxed) }
    }

    pub fn set_slot_log(&self, log: SlotLog) {
        self.tams.set(log.chunk.0);
        self.link.store(log.len, Relaxed);
    }

    /// A span that the running collector has noted. While marking, it holds the region's grey
    /// objects. In an evacuation or a compaction, it holds the objects that start in the region,
    /// from the first one's start to the last one's end.
    #[inline]
    pub fn noted(&self) -> Span {
        Span { start: Addr(self.notes[0].get()), end: Addr(self.notes[1].get()) }
    }

    pub fn note(&self, span: Span) {
        self.notes[0].set(span.start.0);
        self.notes[1].set(span.end.0);
    }

    pub fn estimate(&self) -> Estimate {
        Estimate { live_bytes: self.notes[0].get(), work: self.notes[1].get() }
    }

    pub fn set_estimate(&self, estimate: Estimate) {
        self.notes[0].set(estimate.live_bytes);
        self.notes[1].set(estimate.work);
    }

    /// The share of the region that the last sweep or scrub found dead.
    pub fn garbage_percent(&self) -> u8 {
        self.details.load(Relaxed) & !COMMITTED
    }

    pub fn set_garbage_percent(&self, percent: u8) {
        // Nobody commits or releases a region that is being swept or assigned.
        self.details.store(self.details.load(Relaxed) & COMMITTED | percent, Relaxed);
    }

    /// The end of the region's objects. A humongous object's end is the top of its first region.
    #[inline(always)]
    pub fn top(&self) -> Addr {
        // Acquire: pairs with `set_top`, so that everything below can be parsed.
        Addr(self.top.load(Acquire))
    }

    pub fn set_top(&self, top: Addr) {
        // Release: pairs with `top`.
        self.top.store(top.0, Release);
    }

    #[inline(always)]
    pub fn role(&self) -> Role {
        // Acquire: pairs with `set_role`, the last step of setting a region up.
        match self.role.load(Acquire) {
            0 => Role::Free,
            1 => Role::Eden,
            2 => Role::Survivor,
            3 => Role::Old,
            4 => Role::StartsHumongous,
            _ => Role::ContinuesHumongous,
        }
    }

    pub fn set_role(&self, role: Role) {
        // Release: pairs with `role`.
        self.role.store(role as u8, Release);
    }

    pub fn link(&self) -> RegionId {
        RegionId(self.link.load(Relaxed).into())
    }

    pub fn set_link(&self, to: RegionId) {
        self.link.store(to.0 as u16, Relaxed);
    }

    /// Whether memory backs the region. Without the pool's lock or a pause, that is only a hint.
    pub fn is_committed(&self) -> bool {
        self.details.load(Relaxed) & COMMITTED != 0
    }

    /// Only for a region that is free.
    pub(super) fn set_committed(&self, is_committed: bool) {
        self.details.store(if is_committed { COMMITTED } else { 0 }, Relaxed);
    }

    pub fn is_pinned(&self) -> bool {
        feature::PINS.is_set() && self.pins.load(SeqCst) != 0
    }

    /// `false` if the count is full.
    pub fn pin(&self) -> bool {
        feature::PINS.set();
        self.pins.fetch_update(SeqCst, SeqCst, |pins| pins.checked_add(1)).is_ok()
    }

    pub fn unpin(&self) {
        self.pins.fetch_sub(1, SeqCst);
    }
}

#[derive(Clone, Copy)]
pub struct Regions {
    flags: Table<AtomicU8>,
    table: Table<Region>,
    shift: u32,
}

impl Regions {
    /// A list link has 16 bits.
    pub const MAX: u32 = u16::MAX as u32;

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<AtomicU8>(size.region_slots() + 1) + footprint::<Region>(size.region_slots())
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let len = size.region_slots();
        let regions =
            Self { flags: block.table(len + 1), table: block.table(len), shift: size.region_shift };
        regions.set_flags(RegionId(len as u32), Flags::YOUNG);
        regions
    }

    /// The word above the last region, which the leader of a pause uses as a temporary slot. It
    /// counts as young, because it has no card.
    pub fn scratch_slot(&self) -> Addr {
        self.bottom(RegionId(self.count()).next())
    }

    pub fn count(&self) -> u32 {
        self.table.all().len() as u32 - 1
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = RegionId> + use<> {
        (1..self.count() + 1).map(RegionId)
    }

    #[inline(always)]
    pub fn region_bytes(&self) -> u32 {
        1 << self.shift
    }

    /// Beside a young generation, an object of this size or more gets regions of its own. Young
    /// regions are freed whole, and such an object could leave one half empty.
    #[inline(always)]
    pub fn humongous_bytes(&self) -> u32 {
        self.region_bytes() / 2
    }

    /// The bytes of all regions.
    pub fn capacity(&self) -> u32 {
        self.count() << self.shift
    }

    pub fn could_hold(&self, bytes: u32) -> bool {
        self.needed_for(bytes) <= self.count()
    }

    pub fn needed_for(&self, bytes: u32) -> u32 {
        (bytes + (self.region_bytes() - 1)) >> self.shift
    }

    #[inline(always)]
    pub fn containing(&self, at: Addr) -> RegionId {
        RegionId(at.0 >> self.shift)
    }

    #[inline(always)]
    pub fn differ(&self, a: Addr, b: Addr) -> bool {
        (a.0 ^ b.0) >> self.shift != 0
    }

    #[inline(always)]
    pub fn bottom(&self, id: RegionId) -> Addr {
        Addr(id.0 << self.shift)
    }

    pub fn span(&self, id: RegionId) -> Span {
        Span::new(self.bottom(id), self.region_bytes())
    }

    /// Records that `dead` bytes of the region are garbage.
    pub fn note_garbage(&self, id: RegionId, dead: u32) {
        self[id].set_garbage_percent(((dead * 100) >> self.shift) as u8);
    }

    /// `span`, with its end moved up to a border.
    pub fn whole_regions(&self, span: Span) -> Span {
        Span { end: self.bottom(RegionId(self.needed_for(span.end.0))), ..span }
    }

    /// The region's objects, from its bottom to its top. The first may have begun in the region
    /// below, if they were made without a young generation.
    pub fn used(&self, id: RegionId) -> Span {
        Span { start: self.bottom(id), end: self[id].top() }
    }

    #[inline(always)]
    pub fn flags(&self, id: RegionId) -> Flags {
        Flags::from_bits_retain(self.flags[id.0].load(Relaxed))
    }

    #[inline(always)]
    pub fn flags_at(&self, at: Addr) -> Flags {
        self.flags(self.containing(at))
    }

    pub fn set_flags(&self, id: RegionId, flags: Flags) {
        self.flags[id.0].store(flags.bits(), Relaxed);
    }

    pub fn add_flags(&self, id: RegionId, flags: Flags) {
        self.flags[id.0].fetch_or(flags.bits(), Relaxed);
    }

    pub fn remove_flags(&self, id: RegionId, flags: Flags) {
        self.flags[id.0].fetch_and(!flags.bits(), Relaxed);
    }
}

impl core::ops::Index<RegionId> for Regions {
    type Output = Region;

    #[inline(always)]
    fn index(&self, id: RegionId) -> &Region {
        &self.table[id.0]
    }
}

/// A stack of regions, linked through the table. A region is in at most one.
#[derive(Clone, Copy, Default)]
pub struct RegionList {
    head: u16,
    len: u16,
}

impl RegionList {
    pub fn len(self) -> u32 {
        self.len.into()
    }

    pub fn peek(self) -> Option<RegionId> {
        (self.len != 0).then_some(RegionId(self.head.into()))
    }

    pub fn push(&mut self, regions: &Regions, id: RegionId) {
        regions[id].set_link(RegionId(self.head.into()));
        *self = Self { head: id.0 as u16, len: self.len + 1 };
    }

    pub fn pop(&mut self, regions: &Regions) -> Option<RegionId> {
        let id = self.peek()?;
        *self = Self { head: regions[id].link().0 as u16, len: self.len - 1 };
        Some(id)
    }

    /// Each region may be relinked as soon as it is yielded.
    pub fn iter(mut self, regions: &Regions) -> impl Iterator<Item = RegionId> {
        core::iter::from_fn(move || self.pop(regions))
    }
}
