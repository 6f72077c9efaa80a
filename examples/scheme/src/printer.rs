//! Prints atoms, and for messages the outline of a structure. `display` is in `library.scm`.

use crate::{
    data::{Closure, Symbol, Text, Unique, Vector, items, split, tails},
    forms::Keyword,
    primitives::Primitive,
};
use core::fmt::{self, Display, Write};
use g1gc::Value;

/// Deeper structure is left out, which bounds the native stack.
const DEPTH: u8 = 4;

#[derive(Clone, Copy)]
pub struct Printed<'m> {
    value: Value<'m>,
    is_quoted: bool,
    depth: u8,
}

impl<'m> Printed<'m> {
    /// As `display` prints it.
    pub fn plain(value: Value<'m>) -> Self {
        Self { value, is_quoted: false, depth: 0 }
    }

    /// As `write` prints it.
    pub fn quoted(value: Value<'m>) -> Self {
        Self { value, is_quoted: true, depth: 0 }
    }

    fn part(self, value: Value<'m>) -> Self {
        Self { value, depth: self.depth + 1, ..self }
    }

    /// A circular list ends when the message is full.
    fn row(self, f: &mut dyn Write, row: impl Iterator<Item = Value<'m>>) -> fmt::Result {
        row.enumerate().try_for_each(|(index, item)| {
            write!(f, "{}{}", if index > 0 { " " } else { "" }, self.part(item))
        })
    }
}

impl Display for Printed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.value;
        if let Value::Int(int) = value {
            write!(f, "{}", int.get())
        } else if let Some(Unique(name)) = value.constant() {
            f.write_str(name)
        } else if let Some(keyword) = value.constant::<Keyword>() {
            f.write_str(keyword.name)
        } else if let Some(primitive) = value.constant::<Primitive>() {
            write!(f, "#<procedure {}>", primitive.name)
        } else if let Some(closure) = value.downcast::<Closure>() {
            match Self::plain(closure.get(Closure::NAME)) {
                name if closure.get(Closure::IS_MACRO) => name.fmt(f),
                Self { value: Value::Null, .. } => f.write_str("#<procedure>"),
                name => write!(f, "#<procedure {name}>"),
            }
        } else if let Some(symbol) = value.downcast::<Symbol>() {
            symbol.iter().try_for_each(|c| f.write_char(c))
        } else if let Some(text) = value.downcast::<Text>() {
            let quote = if self.is_quoted { "\"" } else { "" };
            f.write_str(quote)?;
            text.iter().try_for_each(|c| match c {
                '"' | '\\' | '\n' | '\r' | '\t' if self.is_quoted => c.escape_default().fmt(f),
                _ => f.write_char(c),
            })?;
            f.write_str(quote)
        } else if self.depth == DEPTH {
            f.write_str("...")
        } else if let Some(vector) = value.downcast::<Vector>() {
            f.write_str("#(")?;
            self.row(f, vector.iter())?;
            f.write_char(')')
        } else {
            f.write_char('(')?;
            self.row(f, items(value))?;
            match tails(value).find(|&tail| split(tail).is_none()) {
                None | Some(Value::Null) => f.write_char(')'),
                Some(tail) => write!(f, " . {})", self.part(tail)),
            }
        }
    }
}
