//! Short errors for a call on the wrong kind of reference.
//!
//! The compiler would only say that there is no such method. So each kind gets the other's method
//! names, behind a bound that no type meets, and the bound's message says what to write. Often
//! the compiler shows only the bound's name, so that says it too. A method whose bound fails is
//! passed over, so these hide no method of a program's own traits.

use super::{gc::Gc, handle::Ref};

#[diagnostic::on_unimplemented(
    message = "this method is on a `Gc`, and this is a `Ref`",
    label = "write `.get(&m)` before this call, where `m` is the mutator"
)]
pub trait WriteDotGetMutatorBeforeThisCall {}

pub trait CallThisOnTheRefWithTheMutator {}

macro_rules! names {
    ($($name:ident)*) => { $(pub fn $name(&self) {})* };
}

#[doc(hidden)]
impl<T> Ref<T>
where
    Self: WriteDotGetMutatorBeforeThisCall,
{
    names!(as_str at field fill is_empty iter last len load lookup lookup_str pop pop_front);
    names!(read remove set_at set_field store truncate with write);
}

#[doc(hidden)]
impl<T> Gc<'_, T>
where
    Self: CallThisOnTheRefWithTheMutator,
{
    names!(extend_from_slice insert push resize);
}
