//! Environments. One is a chain of [`Scope`]s that ends in null, or for the library's own code in
//! [`LIBRARY`]. Top-level values are in the symbols themselves.

use crate::{
    data::{Closure, Symbol, UNBOUND, Unique, cons, expect, split},
    error::{Fault, Result},
    library,
};
use core::iter;
use g1gc::{Constant, Gc, Mutator, Ref, Slot, Trace, Value};

pub static LIBRARY: Constant<Unique> = Constant::new(Unique("#<library>"));

#[derive(Trace)]
struct Scope {
    bindings: Option<Ref<Binding>>,
    outer: Slot,
}

#[derive(Trace)]
struct Binding {
    name: Slot,
    value: Slot,
    next: Option<Ref<Binding>>,
}

/// The innermost binding of `name`, or else the top level that the chain ends in.
fn find<'m>(mut env: Value<'m>, name: Value<'m>) -> Result<Gc<'m, Binding>, Value<'m>> {
    while let Some(scope) = env.downcast::<Scope>() {
        let mut bindings = iter::successors(scope.get(Scope::BINDINGS), |it| it.get(Binding::NEXT));
        if let Some(binding) = bindings.find(|binding| binding.get(Binding::NAME) == name) {
            return Ok(binding);
        }
        env = scope.get(Scope::OUTER);
    }
    Err(env)
}

/// `None` also for a part of the library that is not loaded yet.
pub fn lookup<'m>(env: Value<'m>, name: Gc<'m, Symbol>) -> Option<Value<'m>> {
    let global = |field| Some(name.get(field)).filter(|&value| value != Value::from(&UNBOUND));
    match find(env, name.into()) {
        Ok(binding) => Some(binding.get(Binding::VALUE)),
        Err(Value::Null) => global(Symbol::PROGRAM).or_else(|| global(Symbol::LIBRARY)),
        Err(_) => global(Symbol::LIBRARY),
    }
}

/// The environment for a call of `closure`.
pub fn bind(m: &mut Mutator, closure: &Ref<Closure>, mut arguments: Slot) -> Result<Slot> {
    let mut parameters = closure.get(m).get(Closure::PARAMETERS).hold()?;
    let mut bindings = None;
    loop {
        let (names, values) = (parameters.get(m), arguments.get(m));
        let ((name, names), (value, values)) = match (split(names), split(values)) {
            (Some(name), Some(value)) => (name, value),
            (None, None) if names == Value::Null => break,
            (None, _) if names != Value::Null => ((names, Value::Null), (values, Value::Null)),
            _ => return Err(Fault::about("wrong number of arguments", closure.get(m).into())),
        };
        (parameters, arguments) = (names.hold()?, values.hold()?);
        let binding = Binding { name: name.hold()?, value: value.hold()?, next: bindings };
        bindings = Some(m.alloc(binding)?);
    }
    let outer = closure.get(m).get(Closure::SCOPE).hold()?;
    Ok(m.alloc(Scope { bindings, outer })?.into())
}

/// The symbols that have top-level definitions, which the symbol table alone would let die.
#[derive(Default)]
pub struct Defined(Slot);

impl Defined {
    pub fn define(&mut self, m: &mut Mutator, env: &Slot, name: Slot, value: Slot) -> Result<()> {
        if let Some(scope) = env.get(m).downcast::<Scope>() {
            let next = scope.get(Scope::BINDINGS).map(Gc::hold).transpose()?;
            let scope = scope.hold()?;
            let binding = m.alloc(Binding { name, value, next })?;
            scope.get(m).set(Scope::BINDINGS, Some(binding.get(m)));
            return Ok(());
        }
        let symbol = expect::<Symbol>(name.get(m), "not a name")?;
        let field = if env.get(m) == Value::Null { Symbol::PROGRAM } else { Symbol::LIBRARY };
        let is_new = symbol.get(field) == Value::from(&UNBOUND);
        symbol.set(field, value.get(m));
        if is_new {
            self.0 = cons(m, name, core::mem::take(&mut self.0))?;
        }
        Ok(())
    }

    /// `set!`. Assigning to a name of the library defines one of the program's own.
    pub fn assign(&mut self, m: &mut Mutator, env: &Slot, name: Slot, value: Slot) -> Result<()> {
        let symbol = expect::<Symbol>(name.get(m), "not a name")?;
        match find(env.get(m), symbol.into()) {
            Ok(binding) => {
                binding.set(Binding::VALUE, value.get(m));
                Ok(())
            }
            Err(top) if lookup(top, symbol).is_some() || library::source(symbol).is_some() => {
                let top = top.hold()?;
                self.define(m, &top, name, value)
            }
            Err(_) => Err(Fault::about("unbound name", symbol.into())),
        }
    }
}
