//! Weak tables: arrays whose slots keep nothing alive, at one word for each entry.
//!
//! Marking lists a table instead of tracing it. When marking is complete, the listed tables are
//! cleared in steps, and meanwhile a read gives null for what is dead. To everything else a table is
//! an ordinary array, so a young pause keeps its entries, and a compaction updates them.

use super::{
    Memory,
    addr::{Addr, Span, WORD, Word},
    block::BumpAllocator,
    locals::ThreadLocals,
    object::Object,
    shape::{ARRAY_PREFIX, Form},
};
use crate::base::{feature, lock::Lock};

/// Data: the next table in the list.
const LINK: u32 = ARRAY_PREFIX;
/// Where a table's entries start.
#[cfg(feature = "raw")]
pub const ENTRIES: u32 = LINK + WORD;

/// The entries that are cleared between two looks at the budget.
const BATCH: u32 = 32;

/// The lock also keeps a store from coming between the test of an entry and its clearing. A
/// compare-and-swap would do, but external RAM has none.
pub struct WeakTables(Lock<Uncleared>);

#[derive(Default)]
struct Uncleared {
    tables: Addr,
    /// What is left of the table that was last taken off the list.
    entries: Span,
}

impl WeakTables {
    pub fn new(block: &BumpAllocator) -> Self {
        Self(block.lock(Uncleared::default()))
    }

    /// Whether marking has found a table that is yet to be cleared.
    #[inline(always)]
    pub fn are_due(&self) -> bool {
        feature::WEAK_TABLES.is_set() && self.0.lock().tables != Addr::NULL
    }

    pub fn forget(&self) {
        if feature::WEAK_TABLES.is_set() {
            *self.0.lock() = Uncleared::default();
        }
    }
}

impl Object {
    #[inline(always)]
    pub fn is_weak_table(&self) -> bool {
        feature::WEAK_TABLES.is_set() && self.form == Form::WeakTable
    }
}

impl Memory {
    /// Lists a table that the caller has just marked.
    #[cold]
    pub fn discover_weak_table(&self, table: Addr) {
        let uncleared = &mut *self.weak_tables.0.lock();
        self.words.write(table + LINK, uncleared.tables.0);
        uncleared.tables = table;
    }

    /// Clears the dead among the next few entries, and gives the bytes of those that it has looked
    /// at. `None` if no table is left. Marking must be complete.
    #[inline(never)]
    pub fn clear_weak_entries(&self) -> Option<u32> {
        let words = self.words;
        let batch = {
            let uncleared = &mut *self.weak_tables.0.lock();
            if uncleared.entries.is_empty() {
                let table = uncleared.tables.non_null()?;
                let tables = Addr(words.read(table + LINK));
                *uncleared = Uncleared { tables, entries: words.object(table).slots };
            }
            uncleared.entries.take_front(BATCH * WORD)
        };
        for entry in batch.slots() {
            let Some(target) = words.follow(entry) else { continue };
            if !self.is_white(target) {
                // The marker has passed this slot over, so no log has it yet.
                self.log_slot(entry, target);
                continue;
            }
            let _no_store = self.weak_tables.0.lock();
            if words.follow(entry).is_some_and(|target| self.is_white(target)) {
                words.store(entry, Word::NULL);
            }
        }
        Some(batch.bytes())
    }
}

impl ThreadLocals {
    /// Writes `value` to some entries of a weak table.
    #[cfg(feature = "raw")]
    pub fn fill_weak(&self, entries: Span, value: Word) {
        // From here on the object is not white, so a clearing that reads it leaves it alone.
        self.after_new_reference(value, Word::NULL);
        if self.is_clearing() {
            for entry in entries.slots() {
                let _no_clearing = self.memory.weak_tables.0.lock();
                self.words.store(entry, value);
            }
        }
        self.fill_slots(entries, value);
    }
}
