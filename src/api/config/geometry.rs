//! What a block yields: the arithmetic from options to table sizes, all `const`.

use super::{Config, Number, plan::Kind};
use crate::{
    api::error::ConfigError,
    base::time::narrow,
    heap::{
        addr::{Addr, Span},
        arena::Arena,
        block::{Dimensions, REGION_ALIGN},
        regions::Regions,
        roots::RootIndex,
        words::Words,
    },
    pace::{Initiating, Tuning, overhead::Limit},
    run::runtime::{Extras, HeapLayout, Runtime, Threads},
    trace::WORKERS,
};

/// One to allocate in, one to copy to, and one more to keep.
const MIN_REGIONS: usize = 3;
const KIB: usize = 1024;

/// How a block is divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geometry {
    /// The bytes of the block that the heap uses.
    pub block_bytes: usize,
    /// Those of them that objects cannot use.
    pub metadata_bytes: usize,
    /// Those that objects can use.
    pub capacity_bytes: usize,
    /// The size of a region. Beside a young generation, an object of half this or more is
    /// humongous.
    pub region_bytes: usize,
    /// The number of regions.
    pub regions: usize,
}

const fn clamp(value: usize, min: usize, max: usize) -> usize {
    if value < min {
        min
    } else if value > max {
        max
    } else {
        value
    }
}

/// Full compaction numbers the roots in the addresses above the last region.
const fn addressable_regions(region_bytes: usize) -> usize {
    (u32::MAX as usize - 4 * RootIndex::LIMIT) / region_bytes - 1
}

impl Config {
    /// What a block of this size yields if it is aligned to 64 bytes, as a [`Block`](crate::Block)
    /// is, on a port with one core.
    pub const fn geometry(&self, block_bytes: usize) -> Result<Geometry, ConfigError> {
        match self.heap_layout(block_bytes, 0, 1) {
            Ok(plan) => Ok(Geometry::of(&plan)),
            Err(error) => Err(error),
        }
    }

    /// The bytes of tables that [`Heap::with_two_memories`](crate::Heap::with_two_memories) needs
    /// for this many of objects, if both are aligned to 64 bytes, on a port with that many `cores`.
    pub const fn table_bytes(
        &self,
        object_bytes: usize,
        cores: usize,
    ) -> Result<usize, ConfigError> {
        match self.split_heap_layout(object_bytes, 0, cores) {
            Ok((_, tables)) => Ok(tables),
            Err(error) => Err(error),
        }
    }

    /// The bytes that a heap uses of those `given`, if the options suit them.
    const fn checked_block(&self, given: usize) -> Result<usize, ConfigError> {
        let block = match self.max_heap {
            Some(bytes) => bytes,
            None => given,
        };
        if let Err(error) = self.check() {
            return Err(error);
        } else if let Err(error) = self.check_sizes(block) {
            return Err(error);
        } else if block > given {
            return Err(ConfigError::BlockTooSmall { given, needed: block });
        }
        Ok(block)
    }

    /// The first `skipped` bytes of the block are lost to alignment.
    pub(crate) const fn heap_layout(
        &self,
        given: usize,
        skipped: usize,
        cores: usize,
    ) -> Result<HeapLayout, ConfigError> {
        let block = match self.checked_block(given) {
            Ok(block) => block,
            Err(error) => return Err(error),
        };
        let threads = self.threads(block, cores);
        let mut size = self.dimensions(block);
        let (region, usable) = (
            size.region_bytes() as usize,
            block.saturating_sub(skipped) / REGION_ALIGN * REGION_ALIGN,
        );

        let mut regions = clamp(usable / region, MIN_REGIONS, addressable_regions(region));
        let spare = loop {
            size.regions = regions as u32;
            let needed = regions * region + self.metadata(&size, threads, block);
            if needed <= usable {
                break usable - needed;
            } else if regions == MIN_REGIONS {
                let needed = needed.next_multiple_of(REGION_ALIGN) + skipped;
                return Err(ConfigError::BlockTooSmall { given: block, needed });
            }
            // Each region that goes takes its own tables along, which are no more than its share of all.
            regions -= clamp((needed - usable) / (needed / regions + 1), 1, regions - MIN_REGIONS);
        };
        // What is too little for one more region goes to the arena, or else to the mark stack
        // and the barriers' log.
        if !self.plan.has_young() && threads.concurrent == 0 {
            // An even number more takes no padding.
            let more = clamp(spare / (size_of::<Span>() + 2 * size_of::<Addr>()) / 2 * 2, 0, 1024);
            (size.mark_stack, size.queue) = (size.mark_stack + more, size.queue + 2 * more);
        }
        self.finish(size, threads, block)
    }

    /// The same for objects that have a block to themselves, with the bytes that the tables need.
    pub(crate) const fn split_heap_layout(
        &self,
        given: usize,
        skipped: usize,
        cores: usize,
    ) -> Result<(HeapLayout, usize), ConfigError> {
        let block = match self.checked_block(given) {
            Ok(block) => block,
            Err(error) => return Err(error),
        };
        let (mut size, threads) = (self.dimensions(block), self.threads(block, cores));
        let (region, lost) = (size.region_bytes() as usize, skipped + Words::FOOTPRINT);
        let regions = clamp(block.saturating_sub(lost) / region, 0, addressable_regions(region));
        if regions < MIN_REGIONS {
            return Err(ConfigError::BlockTooSmall {
                given: block,
                needed: MIN_REGIONS * region + lost,
            });
        }
        size.regions = regions as u32;
        let tables = self.metadata(&size, threads, block);
        match self.finish(size, threads, block) {
            Ok(plan) => Ok((plan, tables.next_multiple_of(REGION_ALIGN))),
            Err(error) => Err(error),
        }
    }

    /// Not inlined, so that a firmware holds the sums once.
    #[inline(never)]
    const fn metadata(&self, size: &Dimensions, threads: Threads, block: usize) -> usize {
        // Classic G1 has no other way to free old regions, so it gets more remembered sets.
        let arena = match self.plan.kind {
            Kind::Sweep | Kind::Compact => 0,
            Kind::Classic => Arena::MIN_BYTES + block / 100,
            Kind::Adaptive => Arena::MIN_BYTES + block / 256,
        };
        Runtime::footprint(size, threads, &self.extras)
            + self.plan.footprint(size, threads.parallel)
            + arena
    }

    const fn finish(
        &self,
        size: Dimensions,
        threads: Threads,
        block: usize,
    ) -> Result<HeapLayout, ConfigError> {
        if size.regions > Regions::MAX {
            return Err(ConfigError::TooManyRegions);
        }
        Ok(HeapLayout {
            size,
            tuning: self.tuning(&size, block),
            threads,
            extras: Extras { overhead_limit: self.limit(), ..self.extras },
            block_bytes: block,
            goal: self.goal,
            make_plan: self.plan.make,
        })
    }

    const fn limit(&self) -> Option<Limit> {
        let time_percent = self.number(Number::TimeLimit, 98) as u8;
        let free_percent = self.number(Number::FreeLimit, 2) as u8;
        if self.limits_overhead { Some(Limit { time_percent, free_percent }) } else { None }
    }

    const fn threads(&self, block: usize, cores: usize) -> Threads {
        if !WORKERS {
            return Threads::ALONE;
        }
        let affordable = clamp(1 + block / (192 * KIB), 1, 64);
        let parallel = self.number(Number::Parallel, clamp(cores, 1, affordable) as u32);
        let concurrent =
            self.number(Number::Concurrent, if parallel > 1 { parallel.div_ceil(4) } else { 0 });
        Threads {
            parallel: parallel as usize,
            concurrent: concurrent as usize,
            are_markers_optional: self.number(Number::Concurrent, 0) == 0,
        }
    }

    const fn dimensions(&self, block: usize) -> Dimensions {
        // About 2048 regions in a large block. A small one has fewer, since each costs a table
        // entry, an unusable tail and a lower limit for humongous objects.
        let small = 1 << clamp(block / 32, 256, 2 * KIB).ilog2();
        let region = clamp((block / 2048).next_power_of_two(), small, 32 << 20);
        let mutators = if block < 16 * KIB { 1 } else { clamp(block / (64 * KIB), 2, 64) };
        // Mutators that were asked for will all be there, each with roots of its own.
        let least_roots = 24 * self.number(Number::Mutators, 1) as usize;
        let roots = clamp(clamp(16 + block / (14 * KIB), 0, 16 * KIB), least_roots, usize::MAX);
        Dimensions {
            region_shift: self.number(Number::RegionSize, region as u32).trailing_zeros(),
            regions: 0,
            mutators: self.number(Number::Mutators, mutators as u32) as usize,
            roots: self.number(Number::Roots, roots as u32) as usize,
            roots_grow: self.number(Number::Roots, 0) == 0,
            mark_stack: clamp(block / (9 * KIB) * 2, 16, 8 * KIB),
            queue: clamp(block / (4 * KIB), 16, 8 * KIB),
            has_cards: self.plan.has_young(),
        }
    }

    const fn tuning(&self, size: &Dimensions, block: usize) -> Tuning {
        let regions = size.regions as usize;
        let min_regions = match self.min_heap {
            Some(bytes) => {
                bytes.saturating_sub(block - (regions << size.region_shift)) >> size.region_shift
            }
            None => regions,
        };
        let fixed_young = match (self.young_size, self.number(Number::NewRatio, 0)) {
            (Some(bytes), _) => clamp(bytes >> size.region_shift, 1, regions),
            (None, 0) => 0,
            (None, ratio) => clamp(regions / (ratio as usize + 1), 1, regions),
        };
        Tuning {
            goal: narrow(self.goal),
            interval: match self.interval {
                Some(interval) => interval,
                None => 0,
            },
            region_bytes: size.region_bytes(),
            min_regions: clamp(min_regions, MIN_REGIONS, regions) as u32,
            max_regions: size.regions,
            fixed_young: fixed_young as u32,
            survivor_ratio: self.number(Number::SurvivorRatio, 8),
            mixed_count_target: self.number(Number::MixedCount, 8),
            gc_time_ratio: self.number(Number::TimeRatio, 9),
            new_percent: self.number(Number::NewPercent, 5) as u8,
            max_new_percent: self.number(Number::MaxNewPercent, 60) as u8,
            target_survivor_percent: self.number(Number::TargetSurvivor, 50) as u8,
            max_tenuring: self.number(Number::MaxTenuring, 15) as u8,
            initiating: match self.number(Number::Initiating, 45) as u8 {
                percent if self.adaptive_occupancy && percent > 0 => Initiating::First(percent),
                percent => Initiating::Always(percent),
            },
            largest_object: self.number(Number::LargestObject, 0),
            reserve_percent: self.number(Number::Reserve, 10) as u8,
            mixed_live_percent: self.number(Number::MixedLive, 85) as u8,
            waste_percent: self.number(Number::Waste, 5) as u8,
            old_cset_percent: self.number(Number::OldCset, 10) as u8,
        }
    }
}

impl Geometry {
    pub(crate) const fn of(plan: &HeapLayout) -> Self {
        let (regions, region_bytes) =
            (plan.size.regions as usize, plan.size.region_bytes() as usize);
        let (block_bytes, capacity_bytes) = (plan.block_bytes, regions * region_bytes);
        Self {
            block_bytes,
            metadata_bytes: block_bytes - capacity_bytes,
            capacity_bytes,
            region_bytes,
            regions,
        }
    }
}
