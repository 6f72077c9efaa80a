//! The log of grey objects: those that mutators' barriers have marked, and whose slots a marker
//! has yet to scan.

use super::{
    Memory,
    addr::Addr,
    block::{BumpAllocator, Dimensions, footprint},
    regions::Count,
};
use crate::base::{
    lock::Lock,
    sync::{Switch, ThreadCell},
};

const BUFFER: usize = 8;

/// Entries as they move between a mutator, the queue and a marker.
pub type Batch = heapless::Vec<Addr, BUFFER>;

/// One mutator's entries.
#[derive(Default)]
pub struct GreyBuffer {
    len: ThreadCell<usize>,
    entries: [ThreadCell<Addr>; BUFFER],
}

impl GreyBuffer {
    pub fn push(&self, memory: &Memory, object: Addr) {
        let len = self.len.get();
        self.entries[len % BUFFER].set(object);
        self.len.set(len + 1);
        if len + 1 == BUFFER {
            self.flush(memory);
        }
    }

    /// Hands the entries to the markers.
    #[inline(never)]
    pub fn flush(&self, memory: &Memory) {
        let mut entries = self.entries.iter().take(self.len.replace(0)).map(ThreadCell::get);
        memory.grey_log.fill_from(&mut entries);
        for object in entries {
            memory.turn_grey(object);
            memory.grey_log.overflows.add(1);
        }
    }

    pub fn discard(&self) {
        self.len.set(0);
    }
}

/// The entries that mutators have handed over.
pub struct GreyLog {
    entries: Lock<Entries>,
    /// Whether the queue is half full. It is written under the lock, and read anywhere as a hint.
    is_filling: Switch,
    pub overflows: Count,
}

struct Entries {
    store: &'static mut [Addr],
    len: usize,
}

impl GreyLog {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Addr>(size.queue)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let entries = Entries { store: block.defaults(size.queue), len: 0 };
        Self {
            entries: block.lock(entries),
            is_filling: Switch::default(),
            overflows: Count::default(),
        }
    }

    pub fn is_filling(&self) -> bool {
        self.is_filling.is_on()
    }

    fn fill_from(&self, objects: &mut impl Iterator<Item = Addr>) {
        let Entries { store, len } = &mut *self.entries.lock();
        for (slot, object) in store.iter_mut().skip(*len).zip(objects) {
            *slot = object;
            *len += 1;
        }
        self.is_filling.set(*len >= store.len() / 2);
    }

    /// Takes up to a buffer's worth of entries. The batch is empty only if the queue is.
    pub fn take_batch(&self) -> Batch {
        let Entries { store, len } = &mut *self.entries.lock();
        let mut batch = Batch::new();
        while let Some(&object) = store.get(len.wrapping_sub(1))
            && batch.push(object).is_ok()
        {
            *len -= 1;
        }
        self.is_filling.set(*len >= store.len() / 2);
        batch
    }

    pub fn discard(&self) {
        let mut entries = self.entries.lock();
        entries.len = 0;
        self.is_filling.set(false);
    }
}
