//! The part of the language that is written in the language. It stays in flash: a definition is
//! read when its name is first used, so each must begin in the first column.
//!
//! This code does not see what a program defines. Macros put keywords and procedures themselves
//! into their expansions, not their names, so a program cannot capture those either.

use crate::{data::Symbol, source::Source};
use g1gc::Gc;

const FILES: [&str; 8] = [
    include_str!("syntax.scm"),
    include_str!("lists.scm"),
    include_str!("control.scm"),
    include_str!("equality.scm"),
    include_str!("numbers.scm"),
    include_str!("strings.scm"),
    include_str!("vectors.scm"),
    include_str!("ports.scm"),
];

/// The library's text from its definition of `name` on.
pub fn source(name: Gc<'_, Symbol>) -> Option<Source<'static>> {
    let mut definitions = FILES
        .iter()
        .flat_map(|text| text.match_indices("\n(define").map(|(start, _)| &text[start..]));
    let found = definitions.find(|definition| {
        let mut words = definition.split([' ', '(', ')', '\r', '\n']).filter(|it| !it.is_empty());
        words.nth(1) == Some(name.get(Symbol::NAME).as_str())
    });
    found.map(|definition| Source::new(definition.as_bytes()))
}
