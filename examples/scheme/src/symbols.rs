//! The symbol table. It holds symbols weakly: one that nothing mentions or defines is collected.

use crate::{
    data::{Symbol, UNBOUND},
    error::Result,
    forms::KEYWORDS,
    primitives,
};
use g1gc::{
    Mutator, Ref, Slot, Str,
    collections::{ByValue, WeakMap},
};

/// An entry lasts as long as its key, and only the symbol keeps that string alive.
pub struct Symbols(Ref<WeakMap<Str, Ref<Symbol>, ByValue>>);

impl Symbols {
    pub fn new(m: &mut Mutator) -> Result<Self> {
        Ok(Self(m.alloc(WeakMap::new())?))
    }

    pub fn intern(&self, m: &mut Mutator, name: Ref<Str>) -> Result<Slot> {
        if let Some(symbol) = self.0.get(m).lookup(name.get(m)) {
            return Ok(symbol.hold()?.into());
        }
        let symbol = uninterned(m, name.get(m).hold()?)?;
        self.0.insert(m, name, symbol.get(m).hold()?)?;
        Ok(symbol.into())
    }

    pub fn named(&self, m: &mut Mutator, name: &str) -> Result<Slot> {
        let name = m.alloc_str(name)?;
        self.intern(m, name)
    }
}

/// A new symbol. If a keyword or primitive has its name, it starts out bound to that.
pub fn uninterned(m: &mut Mutator, name: Ref<Str>) -> Result<Ref<Symbol>> {
    let text = name.get(m).as_str();
    let keyword = KEYWORDS.iter().find(|keyword| keyword.name == text).map(Slot::from);
    let primitive = || primitives::all().find(|primitive| primitive.name == text).map(Slot::from);
    let library = keyword.or_else(primitive).unwrap_or(Slot::from(&UNBOUND));
    Ok(m.alloc(Symbol { name, program: Slot::from(&UNBOUND), library })?)
}
