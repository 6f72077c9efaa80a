//! The marks of a cycle, and which objects they apply to.
//!
//! A region's *top at mark start* (TAMS) divides it. Below the TAMS, an object is live only if it
//! is marked. Above it, all are live. Sweeping a region moves its TAMS to its bottom.

use super::{
    Memory,
    addr::{Addr, RegionId, Span, WORD},
    bitmap::Bitmap,
    block::{BumpAllocator, Dimensions},
    grey::GreySpans,
    object::Object,
    reference::{TARGET, VALUE},
    regions::{Region, Regions},
    shape::Form,
    words::Words,
};
use crate::base::{
    event::Role,
    feature,
    port::Port,
    sync::{PlainU8, Relaxed, Release, Switch, fence},
    work::{self, Work},
};

/// The low bits of a stored TAMS, which say in which cycle it was set.
const STAMP: u32 = WORD - 1;

pub struct Marks {
    /// From the snapshot to the remark: barriers log what they overwrite.
    pub satb_active: Switch,
    /// From the snapshot to the cleanup pause: whoever fills a buffer with old objects marks them.
    pub marks_new: Switch,
    /// From the remark to the cleanup pause: a weak read must not return an unmarked object.
    pub is_final: Switch,
    /// From the end of reference processing until the sweep and the rebuild are done. Unmarked
    /// objects are dead, and parts of them may be in use again, so walks must go by the bitmap.
    pub complete: Switch,
    cycle: PlainU8,
    pub bitmap: Bitmap,
    pub grey: GreySpans,
}

impl Marks {
    pub const fn footprint(size: &Dimensions) -> usize {
        Bitmap::footprint(size) + GreySpans::footprint(size)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions, port: &'static dyn Port) -> Self {
        Self {
            satb_active: Switch::default(),
            marks_new: Switch::default(),
            is_final: Switch::default(),
            complete: Switch::default(),
            cycle: PlainU8::new(0),
            bitmap: Bitmap::new(block, size),
            grey: GreySpans::new(block, size, port),
        }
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

    /// Marks old objects that are newer than the snapshot, if the cycle needs that.
    pub fn mark_new(&self, objects: Span) {
        if self.marks_new.is_on() {
            self.bitmap.set(objects);
        }
    }
}

impl Bitmap {
    /// Marks an object. `true` if this call was the first to. A humongous object has regions to
    /// itself and may be of any size, so only its start is marked. Any other large object takes
    /// extra work, which is passed to `charge`.
    #[inline(always)]
    pub fn mark_object(
        self,
        regions: &Regions,
        object: &Object,
        charge: impl FnOnce(Work),
    ) -> bool {
        self.mark(
            object.span(),
            #[inline(always)]
            || {
                let is_whole =
                    regions[regions.containing(object.at)].role() != Role::StartsHumongous;
                if is_whole {
                    charge(work::MARK + work::bitmap(object.bytes));
                }
                is_whole
            },
        )
    }
}

impl Memory {
    /// Whether the object is from before the snapshot, and marking has not reached it.
    #[inline]
    pub fn is_white(&self, object: Addr) -> bool {
        !self.marks.is_marked(object)
            && object < self.marks.tams(&self.regions[self.regions.containing(object)])
    }

    /// Whether the object is dead and not yet swept, so that its slots may dangle.
    pub fn is_known_dead(&self, object: Addr) -> bool {
        self.marks.complete.is_on() && self.is_white(object)
    }

    /// The part of an old region in which only marked objects are live. From the remark to the
    /// sweep, mutators leave it as it is.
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
    pub fn discover(&self, object: &Object) -> Span {
        self.references.soft.count_marked(object.bytes);
        self.discover_with(self.words, self.marks.bitmap, object)
    }

    /// The same for a hot loop, which has its own copies of the tables, and counts the bytes
    /// itself.
    #[inline(always)]
    pub fn discover_with(&self, words: Words, bitmap: Bitmap, object: &Object) -> Span {
        // The header is read again: see `Bitmap::is_marked_by_now`.
        if words.header(object.at).is_awaited() && feature::REFERENCES.is_set() {
            core::hint::cold_path();
            self.references.waiting.wake(self, object.at);
        }
        if object.form != Form::Reference || !feature::REFERENCES.is_set() {
            return object.slots;
        } else if object.is_ephemeron()
            && words.follow(object.at + TARGET).is_none_or(|key| bitmap.is_marked(key))
        {
            return Span { start: object.at + VALUE, ..object.slots };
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

    /// Marks an old object, and gives the slots to trace from it unless it was marked already.
    #[inline(never)]
    pub fn mark(&self, object: Addr) -> Option<Span> {
        let object = self.words.decode(object, self.words.header(object));
        self.marks.bitmap.mark_object(&self.regions, &object, drop).then(|| self.discover(&object))
    }

    /// Marks the object if it is white, and gives the slots to trace from it.
    #[inline]
    pub fn shade(&self, object: Addr) -> Option<Span> {
        if self.is_white(object) { self.mark(object) } else { None }
    }

    /// Adds a marked object to its region's grey span, so that a marker scans its slots later.
    #[cold]
    pub fn turn_grey(&self, object: Addr) {
        self.marks.grey.add(self.regions, Span::new(object, WORD));
    }
}
