//! The block and what lives in it: regions, objects, side tables, roots and barriers.
//!
//! Nothing here decides when to collect.

pub mod addr;
pub mod arena;
pub mod barrier;
pub mod bitmap;
pub mod bits;
pub mod block;
pub mod bulk;
pub mod card_list;
pub mod cards;
pub mod company;
#[cfg(loom)]
mod debut;
mod exchange;
pub mod grey;
pub mod grey_log;
pub mod locals;
mod locking;
pub mod marks;
pub mod object;
pub mod offsets;

pub mod reference;
pub mod reference_lists;
pub mod regions;
pub mod remset;
pub mod roots;

pub mod shape;
#[cfg(feature = "raw")]
mod shrink;
pub mod slot_log;
pub mod space;
pub mod stack;
pub mod tlab;
pub mod waiting;
pub mod walk;
pub mod weak_tables;
pub mod words;

use crate::base::{
    feature,
    port::Port,
    sync::{Switch, ThreadCell},
};
use block::{BumpAllocator, Dimensions, footprint};

/// The heap's words and the tables that describe them, all safe to share between threads.
pub struct Memory {
    pub words: words::Words,
    pub regions: regions::Regions,
    pub cards: cards::CardTable,
    pub marks: marks::Marks,
    pub offsets: offsets::Offsets,
    pub pool: space::pool::Pool,
    pub space: space::FreeSpace,
    pub slot_logs: slot_log::SlotLogs,
    pub roots: roots::Roots,
    pub grey_log: grey_log::GreyLog,
    pub references: reference_lists::References,
    pub weak_tables: weak_tables::WeakTables,
    /// The barriers that mutators copy after each pause.
    pub barriers: ThreadCell<Option<&'static locals::Barriers>>,
    /// The bytes handed to mutators, modulo 2^32.
    pub taken: regions::Count,
    has_young: Switch,
    /// It is set once, before any mutator attaches, if the root table may grow.
    pub sweeper: ThreadCell<Option<&'static dyn roots::growth::Sweeper>>,
    /// Whether the objects lie apart from the tables, in RAM that may allow no read-modify-write.
    #[cfg_attr(
        any(feature = "critical-section", not(target_has_atomic = "32")),
        expect(dead_code)
    )]
    has_two_memories: bool,
    pub port: &'static dyn Port,
    _owner: roots::OwnerAlignment,
}

impl Memory {
    /// Whether mutators allocate in eden. If not, nothing is young.
    #[inline(always)]
    pub fn has_young(&self) -> bool {
        feature::YOUNG.is_set() && self.has_young.is_on()
    }

    /// Only in a pause.
    pub fn set_has_young(&self, has_young: bool) {
        self.has_young.set(has_young);
    }

    /// Whether the heap can have two threads at a time, counting its workers.
    pub fn is_shared(&self) -> bool {
        self.references.lists.is_shared()
    }

    /// The bytes that are not free.
    pub fn used_bytes(&self) -> u32 {
        let regions = self.regions.count() - self.pool.free_count();
        (regions * self.regions.region_bytes()).saturating_sub(self.space.room())
    }

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Self>(1)
            + words::Words::footprint(size)
            + words::Words::FOOTPRINT
            + regions::Regions::footprint(size)
            + cards::CardTable::footprint(size)
            + marks::Marks::footprint(size)
            + offsets::Offsets::footprint(size)
            + space::pool::Pool::footprint(size)
            + roots::Roots::footprint(size)
            + grey_log::GreyLog::footprint(size)
            + waiting::Waiting::footprint(size)
    }

    #[inline(never)]
    pub fn new(
        block: &mut BumpAllocator,
        size: &Dimensions,
        port: &'static dyn Port,
    ) -> &'static Self {
        // The regions come first, since they need the block's alignment.
        let has_two_memories = block.has_regions_apart();
        let words = words::Words::new(block, size);
        // With its place known first, the value is built there, and not on the stack.
        let place = &mut block.uninit::<Self>(1)[0];
        let memory = place.write(Self {
            words,
            regions: regions::Regions::new(block, size),
            cards: cards::CardTable::new(block, size),
            marks: marks::Marks::new(block, size),
            offsets: offsets::Offsets::new(block, size),
            pool: space::pool::Pool::new(block, size),
            space: space::FreeSpace::new(block, size),
            slot_logs: slot_log::SlotLogs::new(block),
            roots: roots::Roots::new(block, size),
            grey_log: grey_log::GreyLog::new(block, size),
            references: reference_lists::References::new(block, size),
            weak_tables: weak_tables::WeakTables::new(block),
            barriers: ThreadCell::default(),
            taken: regions::Count::default(),
            has_young: Switch::default(),
            _owner: roots::OwnerAlignment,
            sweeper: ThreadCell::default(),
            has_two_memories,
            port,
        });
        memory.space.open();
        memory
    }
}
