//! The symbol table. It holds symbols weakly: one that nothing mentions or defines is collected.

use crate::{
    data::{self, Globals, Symbol, Text, UNBOUND},
    error::Result,
    forms::KEYWORDS,
    primitives,
};
use core::iter;
use g1gc::{Array, Gc, Int, Mutator, Ref, Reference, ReferenceQueue, Slot, Trace, Value};

const BUCKETS: usize = 64;

#[derive(Trace)]
struct Entry {
    /// Reading a weak reference keeps its target through a marking cycle. Comparing hashes first
    /// spares the symbols that a search passes by.
    hash: u32,
    symbol: Ref<Reference<Symbol>>,
    next: Option<Ref<Entry>>,
}

pub struct Symbols {
    buckets: Ref<Array<Option<Ref<Entry>>>>,
    /// References whose symbols have died, each tagged with its bucket.
    dead: Ref<ReferenceQueue<Symbol>>,
}

impl Symbols {
    pub fn new(m: &mut Mutator) -> Result<Self> {
        let buckets = m.alloc(Array::new(BUCKETS, None))?;
        Ok(Self { buckets, dead: m.alloc(ReferenceQueue::new())? })
    }

    pub fn intern(&self, m: &mut Mutator, name: &Ref<Text>) -> Result<Slot> {
        self.unlink_dead(m);
        let chars = || name.get(m).iter();
        let hash = chars().fold(0u32, |hash, c| hash.wrapping_mul(31).wrapping_add(c.into()));
        let bucket = hash as usize % BUCKETS;
        let known = (self.chain(m, bucket).filter(|entry| entry.get(Entry::HASH) == hash))
            .filter_map(|entry| entry.get(Entry::SYMBOL).target())
            .find(|symbol| symbol.iter().eq(chars()));
        if let Some(symbol) = known {
            return Ok(symbol.hold()?.into());
        }

        let symbol = uninterned(m, name)?;
        let (queue, tag) = (self.dead.get(m).hold()?, Slot::Int(Int::from(bucket as i16)));
        let weak = m.alloc(Reference::weak(symbol.get(m).hold()?).with_queue(queue, tag))?;
        let next = self.buckets.get(m).at(bucket).map(Gc::hold).transpose()?;
        let entry = m.alloc(Entry { hash, symbol: weak, next })?;
        self.buckets.get(m).set_at(bucket, Some(entry.get(m)));
        Ok(symbol.into())
    }

    pub fn named(&self, m: &mut Mutator, name: &str) -> Result<Slot> {
        let name = data::text(m, name.chars())?;
        self.intern(m, &name)
    }

    fn chain<'m>(&self, m: &'m Mutator, bucket: usize) -> impl Iterator<Item = Gc<'m, Entry>> {
        iter::successors(self.buckets.get(m).at(bucket), |entry| entry.get(Entry::NEXT))
    }

    fn unlink_dead(&self, m: &Mutator) {
        while let Some(dead) = self.dead.get(m).poll() {
            let Value::Int(tag) = dead.tag() else { unreachable!("`intern` gave it a number") };
            let (bucket, mut before) = (tag.get() as usize, None::<Gc<'_, Entry>>);
            for entry in self.chain(m, bucket) {
                if entry.get(Entry::SYMBOL) == dead {
                    match before {
                        Some(before) => before.set(Entry::NEXT, entry.get(Entry::NEXT)),
                        None => self.buckets.get(m).set_at(bucket, entry.get(Entry::NEXT)),
                    }
                    break;
                }
                before = Some(entry);
            }
        }
    }
}

/// A new symbol. If a keyword or primitive has its name, it starts out bound to that.
pub fn uninterned(m: &mut Mutator, name: &Ref<Text>) -> Result<Ref<Symbol>> {
    let is_named = |other: &str| name.get(m).iter().eq(other.chars());
    let keyword = KEYWORDS.iter().find(|keyword| is_named(keyword.name)).map(Slot::from);
    let primitive = || primitives::all().find(|primitive| is_named(primitive.name)).map(Slot::from);
    let library = keyword.or_else(primitive).unwrap_or(Slot::from(&UNBOUND));
    let (globals, len) = (Globals { program: Slot::from(&UNBOUND), library }, name.get(m).len());
    let symbol = m.alloc(Array::with_head(globals, len, ' '))?;
    symbol.get(m).copy_from(0, name.get(m), 0..len);
    Ok(symbol)
}
