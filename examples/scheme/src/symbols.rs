//! The symbol table. It holds symbols weakly: one that nothing mentions or defines is collected.

use crate::{
    data::{Symbol, UNBOUND},
    fault::Result,
};
use g1gc::{
    Mutator, Ref, Slot, Str,
    collections::{ByValue, WeakMap},
};

/// Finds the keyword or primitive that has a name.
pub type BuiltIn = fn(&str) -> Option<Slot>;

pub struct Symbols {
    /// An entry lasts as long as its key, and only the symbol keeps that string alive.
    table: Ref<WeakMap<Str, Ref<Symbol>, ByValue>>,
    built_in: BuiltIn,
}

impl Symbols {
    pub fn new(m: &mut Mutator, built_in: BuiltIn) -> Result<Self> {
        Ok(Self { table: m.alloc(WeakMap::new())?, built_in })
    }

    pub fn intern(&self, m: &mut Mutator, name: Ref<Str>) -> Result<Slot> {
        if let Some(symbol) = self.table.get(m).lookup(name.get(m)) {
            return Ok(symbol.hold()?.into());
        }
        let symbol = self.uninterned(m, name.get(m).hold()?)?;
        self.table.insert(m, name, symbol.get(m).hold()?)?;
        Ok(symbol.into())
    }

    pub fn named(&self, m: &mut Mutator, name: &str) -> Result<Slot> {
        let name = m.alloc_str(name)?;
        self.intern(m, name)
    }

    /// A new symbol. If a keyword or primitive has its name, it starts out bound to that.
    pub fn uninterned(&self, m: &mut Mutator, name: Ref<Str>) -> Result<Ref<Symbol>> {
        let library = (self.built_in)(name.get(m).as_str()).unwrap_or(Slot::from(&UNBOUND));
        Ok(m.alloc(Symbol { name, program: Slot::from(&UNBOUND), library })?)
    }
}
