//! The marks of a cycle, and which objects they apply to.
//!
//! Beside a young generation, a region's *top at mark start* (TAMS) divides it. Below the TAMS, an
//! object is live only if it is marked. Above it, all are live. Scrubbing a region moves its TAMS to
//! its bottom. Without a young generation, only marked objects are live.

use super::{
    Memory,
    addr::{Addr, RegionId, Span, WORD},
    bitmap::Bitmap,
    block::{BumpAllocator, Dimensions},
    grey::GreySpans,
    object::Object,
    reference::TARGET,
    regions::{Count, Region},
    shape::Form,
    words::Words,
};
use crate::base::{
    event::Role,
    feature,
    sync::{PlainU8, Relaxed, Release, Switch, fence},
};

/// The low bits of a stored TAMS, which say in which cycle it was set.
const STAMP: u32 = WORD - 1;

/// What the marks say at present.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// There are none.
    Clear,
    /// A marker may still reach an unmarked object.
    Tracing,

    /// Unmarked objects are dead until they are swept or scrubbed, and their slots may dangle. So
    /// walks must go by the bitmap.
    Complete,
}

pub struct Marks {
    /// It changes only in a pause, or under the plan's try-lock.
    stage: PlainU8,
    /// Marking fills in the offset table, for a young generation that is to follow.
    pub records_offsets: Switch,
    /// Until the next sweep, dead objects may have slots that dangle, or be overwritten.
    pub has_debris: Switch,
    /// The sweep has been over all that lies from here up.
    pub swept: Count,
    /// The bytes that the latest trace has marked. Each thread adds its own now and then, since all
    /// would else fight over this word.
    pub bytes: Count,
    cycle: PlainU8,
    pub bitmap: Bitmap,
    pub grey: GreySpans,
}

impl Marks {
    pub const fn footprint(size: &Dimensions) -> usize {
        Bitmap::footprint(size) + GreySpans::footprint(size)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self {
            stage: PlainU8::new(Stage::Clear as u8),
            records_offsets: Switch::default(),
            has_debris: Switch::default(),
            swept: Count::default(),
            bytes: Count::default(),
            cycle: PlainU8::new(0),
            bitmap: Bitmap::new(block, size),
            grey: GreySpans::new(block, size),
        }
    }

    #[inline(always)]
    pub fn is_in(&self, stage: Stage) -> bool {
        // Relaxed: the safepoint or the try-lock gives the order.
        self.stage.load(Relaxed) == stage as u8
    }

    pub fn enter(&self, stage: Stage) {
        // Relaxed: as in `is_in`.
        self.stage.store(stage as u8, Relaxed);
    }

    /// Puts every region wholly under its TAMS at once, by advancing the cycle counter: a TAMS with
    /// an old stamp reads as the highest address. Each cycle stamps every used region again, so the
    /// counter never wraps round to a stale stamp.
    pub fn take_snapshot(&self) {
        // Relaxed: in a pause.
        self.cycle.store((self.cycle.load(Relaxed) + 1) & STAMP as u8, Relaxed);
    }

    #[inline(always)]
    pub fn tams(&self, region: &Region) -> Addr {
        // The TAMS was stamped before the region held any object that this thread can know of.
        let tams = region.tams.get() ^ self.stamp();
        if tams & STAMP == 0 { Addr(tams) } else { Addr::MAX }
    }

    #[inline(always)]
    fn stamp(&self) -> u32 {
        // Relaxed: it changes only in a pause.
        self.cycle.load(Relaxed).into()
    }

    pub fn set_tams(&self, region: &Region, tams: Addr) {
        // Release: pairs with the fence in `load_weak`. Once a region is freed its dead objects no
        // longer read as white, and the thread that frees need not be the one that cleared their
        // references.
        fence(Release);
        region.tams.set(tams.0 & !STAMP | self.stamp());
    }

    #[inline(always)]
    pub fn is_marked(&self, object: Addr) -> bool {
        self.bitmap.is_marked(object)
    }

    /// Marks old objects that are newer than the snapshot, so that no marker traces them.
    pub fn mark_new(&self, objects: Span) {
        if self.is_in(Stage::Tracing) {
            self.bitmap.set(objects);
        }
    }
}

/// What [`Bitmap::mark_plain`] has done.
pub enum Marked {
    /// It has marked these `bytes`, whose `slots` are now grey.
    Grey { bytes: u32, slots: Span },
    /// It has marked these `bytes`, which hold no slot; or none, if a rival was first.
    Black { bytes: u32 },
    /// It has not marked these `bytes`, which are too many, and hold no slot.
    Long { bytes: u32 },
    /// The object needs [`Memory::mark`].
    Nothing,
    /// It has marked the object, which needs [`Memory::discover`].
    Undiscovered,
}

impl Bitmap {
    /// Marks a short struct or array with nothing special in its header, as most objects are. It
    /// makes no call, so that a barrier needs no stack frame.
    #[inline(always)]
    pub fn mark_plain(self, words: Words, at: Addr) -> Marked {
        let header = words.header(at);
        let Some(shape) = header.shape_if_plain() else { return Marked::Nothing };
        let (mut bytes, mut slots_end) = (shape.fixed, shape.slots_end);
        if shape.form != Form::Fixed {
            let len = words.array_len(at);
            bytes = shape.data_array_bytes(len);
            if shape.form == Form::Slots {
                let tail = len.wrapping_mul(shape.element_slots);
                (bytes, slots_end) = (bytes.wrapping_add(tail), slots_end.wrapping_add(tail));
            } else if shape.form != Form::Data {
                return Marked::Nothing;
            }
        }
        match self.mark_short(Span::new(at, bytes)) {
            None if shape.slots_start == slots_end => Marked::Long { bytes },
            None => Marked::Nothing,
            Some(false) => Marked::Black { bytes: 0 },
            // An ephemeron may have begun to wait for it: see `Bitmap::is_marked_by_now`.
            Some(true) if words.header(at) != header => Marked::Undiscovered,
            Some(true) if shape.slots_start == slots_end => Marked::Black { bytes },
            Some(true) => Marked::Grey {
                bytes,
                slots: Span { start: at + shape.slots_start, end: at + slots_end },
            },
        }
    }
}

impl Memory {
    /// Marks a [long](Marked::Long) object, in a heap with no young generation. Gives the bytes
    /// that it has marked.
    #[inline(never)]
    pub fn mark_long(&self, object: Span) -> u32 {
        let bitmap = self.marks.bitmap;
        let Some(rest) = bitmap.mark_start(object) else { return 0 };
        bitmap.set(rest);
        if feature::REFERENCES.is_set() && self.words.header(object.start).is_awaited() {
            self.references.waiting.wake(self, object.start);
        }
        object.bytes()
    }

    /// Whether the object needs a mark to live through this cycle, and has none.
    #[inline]
    pub fn is_white(&self, object: Addr) -> bool {
        let tams = || self.marks.tams(&self.regions[self.regions.containing(object)]);
        !self.marks.is_marked(object) && (!self.has_young() || object < tams())
    }

    /// Whether the object is dead and not yet swept, so that its slots may dangle.
    pub fn is_known_dead(&self, object: Addr) -> bool {
        self.marks.is_in(Stage::Complete)
            && self.is_white(object)
            && (self.has_young() || object.0 < self.marks.swept.get())
    }

    /// The part of an old region in which only marked objects are live.
    pub fn below_tams(&self, id: RegionId) -> Span {
        // The top is read first: whoever raises it has lowered the TAMS before.
        let used = self.regions.used(id);
        Span { end: used.end.min(self.marks.tams(&self.regions[id])).max(used.start), ..used }
    }

    /// The bytes of all marked objects, a humongous one's counted up to its top.
    pub fn marked_bytes(&self) -> u32 {
        let Self { regions, marks, .. } = self;
        let in_region = |id| match regions[id].role() {
            Role::Old => marks.bitmap.count(regions.used(id)),
            Role::StartsHumongous if marks.is_marked(self.humongous_object(id).at) => {
                regions.used(id).bytes()
            }
            _ => 0,
        };
        regions.ids().map(in_region).sum()
    }

    /// Tells reference processing of an object that the caller has just marked, and gives the slots
    /// to trace from it.
    #[inline(always)]
    fn discover_object(&self, object: &Object) -> Span {
        let (words, bitmap) = (self.words, self.marks.bitmap);
        if feature::YOUNG.is_set() && self.marks.records_offsets.is_on() {
            core::hint::cold_path();
            self.offsets.record(object.span());
        }
        // The header is read again: see `Bitmap::is_marked_by_now`.
        if feature::REFERENCES.is_set() && words.header(object.at).is_awaited() {
            core::hint::cold_path();
            self.references.waiting.wake(self, object.at);
        }
        if object.is_weak_table() {
            self.discover_weak_table(object.at);
            return Span::default();
        }
        let has_live_key =
            || words.follow(object.at + TARGET).is_none_or(|key| bitmap.is_marked(key));
        if object.form != Form::Reference
            || !feature::REFERENCES.is_set()
            || (object.is_ephemeron() && has_live_key())
        {
            return object.slots;
        }
        self.references.marked.push(words, object.at);
        object.strong_slots()
    }

    /// The slots that marking traces: the strong ones, and an ephemeron's once its key is live.
    #[inline(always)]
    pub fn slots_to_mark(&self, object: &Object) -> Span {
        let is_key_live =
            || self.words.follow(object.at + TARGET).is_none_or(|key| !self.is_white(key));
        if object.is_ephemeron() && is_key_live() { object.slots } else { object.strong_slots() }
    }

    #[cold]
    #[inline(never)]
    pub fn discover(&self, at: Addr) -> Span {
        let object = self.words.object(at);
        self.marks.bytes.add(object.bytes);
        self.discover_object(&object)
    }

    /// Marks any old object. Gives the slots to trace from it, which are none if it was marked
    /// already. A humongous object has regions to itself and may be of any size, so only its start is
    /// marked. It adds the object's bytes to `count`.
    #[inline(never)]
    pub fn mark(&self, at: Addr, count: &mut u32) -> Span {
        let (object, bitmap) = (self.words.decode(at, self.words.header(at)), self.marks.bitmap);
        let Some(rest) = bitmap.mark_start(object.span()) else { return Span::default() };
        *count += object.bytes;
        if !rest.is_empty() {
            let role = || self.regions[self.regions.containing(at)].role();
            match object.slots.is_empty() {
                _ if self.has_young() && role() == Role::StartsHumongous => {}
                true => bitmap.set(rest),
                false => bitmap.set_before_scanning(rest),
            }
        }
        self.discover_object(&object)
    }

    /// Whether marking must do more for each slot or object than the quick paths do.
    #[inline(always)]
    pub fn is_watched(&self) -> bool {
        self.logs_slots() || (feature::YOUNG.is_set() && self.marks.records_offsets.is_on())
    }

    /// Adds a marked object to its region's grey span, so that a marker scans its slots later.
    #[cold]
    pub fn turn_grey(&self, object: Addr) {
        self.marks.grey.add(self.regions, Span::new(object, WORD));
    }
}
