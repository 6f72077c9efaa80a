//! Prints atoms, and for messages the outline of a structure. `display` is in the library.

use crate::{
    characters::{ESCAPES, NAMES},
    data::{
        Bytes, Character, Closure, Kind, Port, Record, Symbol, Text, Unique, Vector, items, split,
        tails,
    },
    forms::Keyword,
    numbers::Number,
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
        if let Some(number) = Number::of(value) {
            number.fmt(f)
        } else if let Some(c) = Character::of(value) {
            if self.is_quoted { write_character(f, c) } else { f.write_char(c) }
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
            f.write_str(symbol.get(Symbol::NAME).as_str())
        } else if let Some(text) = value.downcast::<Text>() {
            let quote = if self.is_quoted { "\"" } else { "" };
            f.write_str(quote)?;
            text.iter().try_for_each(|c| {
                if self.is_quoted { write_escaped(f, c) } else { f.write_char(c) }
            })?;
            f.write_str(quote)
        } else if let Some(bytes) = value.downcast::<Bytes>() {
            f.write_str("#u8(")?;
            self.row(f, bytes.iter().map(|byte| Value::Int(i16::from(byte).into())))?;
            f.write_char(')')
        } else if let Some(record) = value.downcast::<Record>() {
            write!(f, "#<{}>", Self::plain(record.get(Kind::NAME).into()))
        } else if value.downcast::<Port>().is_some() {
            f.write_str("#<port>")
        } else if self.depth == DEPTH {
            f.write_str("...")
        } else if let Some(vector) = value.downcast::<Vector>() {
            f.write_str("#(")?;
            self.row(f, vector.iter())?;
            f.write_char(')')
        } else if value != Value::Null && split(value).is_none() {
            f.write_str("#<internal>")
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

fn write_character(f: &mut dyn Write, c: char) -> fmt::Result {
    match NAMES.iter().find(|&&(_, named)| named == c) {
        Some((name, _)) => write!(f, "#\\{name}"),
        None if c.is_control() || c.is_whitespace() => write!(f, "#\\x{:x}", u32::from(c)),
        None => write!(f, "#\\{c}"),
    }
}

fn write_escaped(f: &mut dyn Write, c: char) -> fmt::Result {
    match ESCAPES.iter().find(|&&(_, escaped)| escaped == c) {
        Some((letter, _)) => write!(f, "\\{letter}"),
        None if c.is_control() => write!(f, "\\x{:x};", u32::from(c)),
        None => f.write_char(c),
    }
}
