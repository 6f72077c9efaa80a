//! What `define-record-type` expands to. Each takes the record's type first.

use super::{Body::*, MANY, Table, primitive};
use crate::{
    arguments::*,
    data::{Kind, Record, Symbol, boolean, expect, first, items},
    fault::{Fault, Result},
    machine::Machine,
};
use g1gc::{Array, Gc, Slot, Value};

pub static TABLE: Table = &[
    primitive("%record", 1, MANY, Allocates(make)),
    primitive("%record?", 2, 2, Looks(|args| Ok(boolean(instance(args).is_some())))),
    primitive("%record-ref", 3, 3, Looks(get)),
    primitive("%record-set!", 4, 4, Looks(set)),
];

fn make(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let name = expect::<Symbol>(only(args.get(vm.m)), "not a record type")?.hold()?;
    let len = items(args.get(vm.m)).count() - 1;
    let record = vm.m.alloc(Array::with_head(Kind { name }, len, Slot::Null))?;
    let fields = items(args.get(vm.m)).skip(1);
    fields.enumerate().for_each(|(index, field)| record.get(vm.m).set_at(index, field));
    Ok(record.into())
}

/// The second argument, if the first is its type.
fn instance(args: Value<'_>) -> Option<Gc<'_, Record>> {
    let [kind, value] = first(args);
    value.downcast::<Record>().filter(|record| Value::from(record.get(Kind::NAME)) == kind)
}

fn field(args: Value<'_>) -> Result<(Gc<'_, Record>, usize)> {
    let [_, value, index] = first(args);
    let record = instance(args).ok_or_else(|| Fault::about("not of the right type", value))?;
    Ok((record, within(index, 0..record.len())?))
}

fn get(args: Value<'_>) -> Result<Slot> {
    let (record, index) = field(args)?;
    Ok(record.at(index).hold()?)
}

fn set(args: Value<'_>) -> Result<Slot> {
    let ((record, index), [_, _, _, value]) = (field(args)?, first(args));
    record.set_at(index, value);
    unspecified()
}
