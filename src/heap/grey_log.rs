//! The log of grey objects: those that mutators' barriers have marked, and whose slots a marker
//! has yet to scan.
//!
//! A mutator hands its entries to a small queue, a batch at a time. When that is full, they *spill*
//! into a chunk of free space. Only if there is none do they go to the grey spans, which cost a walk.

use super::{
    Memory,
    addr::{Addr, Span, WORD},
    block::{BumpAllocator, Dimensions, footprint},
    regions::Count,
    space::{Search, Side},
};
use crate::base::{
    lock::Lock,
    sync::{Switch, ThreadCell},
};

const BUFFER: usize = 8;
/// A chunk is a gap header, a link to the chunk before, and a full buffer.
const FIRST_ENTRY: u32 = 2 * WORD;
const CHUNK_BYTES: u32 = FIRST_ENTRY + BUFFER as u32 * WORD;

/// Entries as they move between a mutator, the queue and a marker.
pub type Batch = heapless::Vec<Addr, BUFFER>;

/// One mutator's entries.
#[derive(Default)]
pub struct GreyBuffer {
    len: ThreadCell<usize>,
    entries: [ThreadCell<Addr>; BUFFER],
    /// The bytes that its barriers have marked since it last [reported](Self::report).
    marked: ThreadCell<u32>,
}

impl GreyBuffer {
    #[inline(always)]
    pub fn count(&self, bytes: u32) {
        self.marked.set(self.marked.get().wrapping_add(bytes));
    }

    pub fn report(&self, memory: &Memory) {
        memory.marks.bytes.add(self.marked.replace(0));
    }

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
        let entries = self.entries.get(..self.len.replace(0)).unwrap_or_default();
        let log = &memory.grey_log;
        if entries.is_empty() || log.add(entries) {
            return;
        }
        log.overflows.add(entries.len() as u32);
        if !log.spill(memory, entries) {
            entries.iter().for_each(|object| memory.turn_grey(object.get()));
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
    /// The newest chunk.
    spilled: Addr,
}

impl GreyLog {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Addr>(size.queue)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let entries = Entries { store: block.defaults(size.queue), len: 0, spilled: Addr::NULL };
        Self {
            entries: block.lock(entries),
            is_filling: Switch::default(),
            overflows: Count::default(),
        }
    }

    pub fn is_filling(&self) -> bool {
        self.is_filling.is_on()
    }

    /// `false` if the queue has no room for all of them.
    fn add(&self, objects: &[ThreadCell<Addr>]) -> bool {
        let Entries { store, len, .. } = &mut *self.entries.lock();
        let Some(room) = store.get_mut(*len..*len + objects.len()) else { return false };
        room.iter_mut().zip(objects).for_each(|(entry, object)| *entry = object.get());
        *len += objects.len();
        self.is_filling.set(*len >= store.len() / 2);
        true
    }

    /// `false` if there is no free space, or they are too few to fill a chunk.
    #[inline(never)]
    fn spill(&self, Memory { words, space, .. }: &Memory, objects: &[ThreadCell<Addr>]) -> bool {
        let take = || space.take(*words, CHUNK_BYTES, Side::Small, Search::OwnSide);
        let Some(chunk) = (objects.len() == BUFFER).then(take).flatten() else { return false };
        words.write_gap(Span::new(chunk, CHUNK_BYTES));
        for (slot, object) in entries_of(chunk).slots().zip(objects) {
            words.write(slot, object.get().0);
        }
        let mut entries = self.entries.lock();
        words.write(chunk + WORD, core::mem::replace(&mut entries.spilled, chunk).0);
        true
    }

    /// Takes up to a buffer's worth of entries. The batch is empty only if the log is.
    pub fn take_batch(&self, Memory { words, space, .. }: &Memory) -> Batch {
        let mut entries = self.entries.lock();
        let Entries { store, len, spilled } = &mut *entries;
        if *len > 0 {
            let end = core::mem::replace(len, len.saturating_sub(BUFFER));
            self.is_filling.set(*len >= store.len() / 2);
            return store
                .get(*len..end)
                .and_then(|it| Batch::from_slice(it).ok())
                .unwrap_or_default();
        }
        let Some(chunk) = spilled.non_null() else { return Batch::new() };
        *spilled = Addr(words.read(chunk + WORD));
        drop(entries);
        let batch =
            entries_of(chunk).slots().map(|slot| Addr(words.read(slot))).take(BUFFER).collect();
        space.add(*words, Span::new(chunk, CHUNK_BYTES));
        batch
    }

    pub fn discard(&self) {
        let mut entries = self.entries.lock();
        (entries.len, entries.spilled) = (0, Addr::NULL);
        self.is_filling.set(false);
    }
}

fn entries_of(chunk: Addr) -> Span {
    Span::new(chunk + FIRST_ENTRY, CHUNK_BYTES - FIRST_ENTRY)
}
