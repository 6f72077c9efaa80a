//! Grey spans: where marked objects wait to be scanned when no mark stack had room for them.
//!
//! Each region notes one span, from the first such object to the last. A marker later scans every
//! marked object in it. Scanning one twice does no harm.

use super::{
    addr::{RegionId, Span},
    bits::Bits,
    block::{BumpAllocator, Dimensions},
    regions::Regions,
};
use crate::base::lock::Lock;

pub struct GreySpans {
    /// The regions whose noted span is a grey one. Changed under the lock.
    regions: Bits,
    lock: Lock<()>,
}

impl GreySpans {
    pub const fn footprint(size: &Dimensions) -> usize {
        Bits::footprint(size.region_slots())
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self { regions: Bits::new(block, size.region_slots()), lock: block.lock(()) }
    }

    /// `span` starts at a marked object, and holds the first word of each grey one. All of those
    /// start in one region.
    #[inline(never)]
    pub fn add(&self, regions: Regions, span: Span) {
        let id = regions.containing(span.start);
        let _lock = self.lock.lock();
        let is_first = self.regions.insert(id.0);
        regions[id].note(if is_first { span } else { span.hull(regions[id].noted()) });
    }

    #[inline(never)]
    pub fn take(&self, regions: Regions) -> Option<Span> {
        loop {
            let id = RegionId(self.regions.next(0)?);
            let _lock = self.lock.lock();
            if self.regions.remove(id.0) {
                return Some(regions[id].noted());
            }
        }
    }
}
