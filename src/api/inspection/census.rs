//! Counting the live objects by type, for finding leaks.

use crate::{
    api::{heap::mutator::Mutator, objects::dynamic::named_type},
    base::event::Cause,
    heap::{Memory, object::Object},
    trace::references::Severity,
};
use core::{cmp::Reverse, fmt};

/// The live objects of one type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CensusEntry {
    /// The type's name.
    pub name: &'static str,
    /// How many there are.
    pub objects: usize,
    /// Their size, headers included.
    pub bytes: usize,
}

/// The live objects of a heap, for up to `N` types. It displays as a table.
#[derive(Clone, Debug)]
pub struct Census<const N: usize> {
    entries: heapless::Vec<CensusEntry, N>,
    others: CensusEntry,
}

impl<const N: usize> Census<N> {
    /// The types, those with the most bytes first.
    pub fn entries(&self) -> &[CensusEntry] {
        &self.entries
    }

    /// The objects whose types were met after `N` others.
    pub fn others(&self) -> CensusEntry {
        self.others
    }

    fn count(&mut self, memory: &Memory, object: &Object) {
        let named = named_type(memory.words, object);
        let name = named.map_or_else(|| object.header.shape().name(), |(_, name)| name);
        let known = self.entries.iter().position(|entry| entry.name == name);
        let index = known.unwrap_or(self.entries.len());
        if known.is_none() {
            let _ = self.entries.push(CensusEntry { name, ..CensusEntry::default() });
        }
        let entry = self.entries.get_mut(index).unwrap_or(&mut self.others);
        entry.objects += 1;
        entry.bytes += object.bytes as usize;
    }
}

impl<const N: usize> fmt::Display for Census<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:>10} {:>10}  type", "objects", "bytes")?;
        let mut rows = self.entries.iter().chain([&self.others]).filter(|row| row.objects > 0);
        rows.try_for_each(|row| writeln!(f, "{:>10} {:>10}  {}", row.objects, row.bytes, row.name))
    }
}

impl Mutator {
    /// Does a full collection, and counts what is left.
    ///
    /// ```
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let _kept = m.alloc(g1gc::Array::new(100, 0u8))?;
    /// let census = m.census::<16>();
    /// assert_eq!((census.entries()[0].objects, census.entries()[0].bytes), (1, 108));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn census<const N: usize>(&mut self) -> Census<N> {
        let others = CensusEntry { name: "(other types)", ..CensusEntry::default() };
        let mut census = Census { entries: heapless::Vec::new(), others };
        self.inspect(&mut |memory| {
            memory.all_objects().for_each(|object| census.count(memory, &object))
        });
        census.entries.sort_unstable_by_key(|entry| Reverse(entry.bytes));
        census
    }

    /// Does a full collection, and calls `look` before any mutator goes on.
    pub(crate) fn inspect(&mut self, look: &mut dyn FnMut(&Memory)) {
        let memory = self.thread.locals.memory;
        // A collection that finds dead entries in weak maps cannot free them yet.
        let mut has_looked = false;
        for is_last in [false, true] {
            self.thread.pause(&mut |pause| {
                pause.collect_fully(Cause::Requested, Severity::KeepSoft);
                has_looked = is_last || memory.references.due_tidying().is_none();
                if has_looked {
                    look(memory);
                }
            });
            if has_looked {
                return;
            }
            self.locals().tidy();
        }
    }
}
