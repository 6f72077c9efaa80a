//! Values, and how they print.

use core::fmt;
use g1gc::{Ref, Str, Trace, collections::Vector};

#[derive(Trace)]
pub enum Value {
    Number(f64),
    Text(Ref<Str>),
    Word(Ref<Str>),
    List(List),
}

pub type List = Ref<Vector<Value>>;

impl fmt::Display for ValueView<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) | Self::Word(text) => f.write_str(text.as_str()),
            Self::List(list) => {
                f.write_str("[ ")?;
                list.iter().try_for_each(|item| match item {
                    // One level only, since a list may contain itself.
                    Self::List(_) => f.write_str("[..] "),
                    _ => write!(f, "{item} "),
                })?;
                f.write_str("]")
            }
        }
    }
}
