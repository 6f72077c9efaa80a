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
mod exchange;
pub mod gaps;
pub mod grey;
pub mod holes;
pub mod locals;
mod locking;
pub mod marks;
pub mod object;
pub mod offsets;
pub mod pool;
pub mod reference;
pub mod reference_lists;
pub mod regions;
pub mod remset;
pub mod roots;
pub mod satb;
pub mod shape;
pub mod stack;
pub mod tlab;
pub mod waiting;
pub mod walk;
pub mod words;

use crate::base::{feature, port::Port, sync::Switch};
use block::{BumpAllocator, Dimensions, footprint};

/// The heap's words and the tables that describe them, all safe to share between threads.
pub struct Memory {
    pub words: words::Words,
    pub regions: regions::Regions,
    pub cards: cards::CardTable,
    pub marks: marks::Marks,
    pub offsets: offsets::Offsets,
    pub pool: pool::Pool,
    pub roots: roots::Roots,
    pub satb: satb::SatbQueue,
    pub references: reference_lists::References,
    has_young: Switch,
    /// Whether the objects lie apart from the tables, in RAM that may allow no read-modify-write.
    #[cfg_attr(
        any(feature = "critical-section", not(target_has_atomic = "32")),
        expect(dead_code)
    )]
    has_two_memories: bool,
    pub port: &'static dyn Port,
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

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Self>(1)
            + words::Words::footprint(size)
            + words::Words::FOOTPRINT
            + regions::Regions::footprint(size)
            + cards::CardTable::footprint(size)
            + marks::Marks::footprint(size)
            + offsets::Offsets::footprint(size)
            + pool::Pool::footprint(size)
            + roots::Roots::footprint(size)
            + satb::SatbQueue::footprint(size)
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
        let memory = Self {
            words,
            regions: regions::Regions::new(block, size),
            cards: cards::CardTable::new(block, size),
            marks: marks::Marks::new(block, size, port),
            offsets: offsets::Offsets::new(block, size),
            pool: pool::Pool::new(block, size, port),
            roots: roots::Roots::new(block, size, port),
            satb: satb::SatbQueue::new(block, size, port),
            references: reference_lists::References::new(block, size, port),
            has_young: Switch::default(),
            has_two_memories,
            port,
        };
        block.place(memory)
    }
}
