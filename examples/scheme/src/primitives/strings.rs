//! Characters, and strings as text: conversions to and from them.

use super::{Body::*, Table, arguments::*, predicate, primitive, sequences::array};
use crate::{
    data::{self, Bytes, Character, Symbol, Text, boolean, expect},
    error::{Fault, Result},
    machine::Machine,
    numbers::{self, Number, Numeral},
    symbols,
};
use core::{
    fmt::{self, Write},
    iter,
    ops::Range,
};
use g1gc::{Gc, Mutator, Ref, Slot, Str, Value};

#[rustfmt::skip]
pub static TABLE: Table = &[
    predicate("char?", |it| Character::of(it).is_some()),
    primitive("char-alphabetic?", 1, 1, Looks(|args| classify(args, |c| c.is_ascii_alphabetic()))),
    primitive("char-whitespace?", 1, 1, Looks(|args| classify(args, char::is_whitespace))),
    primitive("char->integer", 1, 1, Looks(|args| count(character(only(args))? as usize))),
    primitive("integer->char", 1, 1, Allocates(integer_to_char)),

    primitive("%number->string", 1, 1, Allocates(number_to_string)),
    primitive("%string->number", 1, 1, Allocates(string_to_number)),
    primitive("string->utf8", 1, 3, Allocates(string_to_utf8)),
    primitive("utf8->string", 1, 3, Allocates(utf8_to_string)),

    predicate("symbol?", |it| it.downcast::<Symbol>().is_some()),
    primitive("symbol->string", 1, 1, Allocates(symbol_to_string)),
    primitive("string->symbol", 1, 1, Allocates(string_to_symbol)),
    primitive("%fresh-symbol", 0, 1, Allocates(fresh_symbol)),
];

fn classify(args: Value<'_>, holds: fn(char) -> bool) -> Result<Slot> {
    Ok(boolean(holds(character(only(args))?)))
}

fn integer_to_char(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let code = only(args.get(vm.m));
    let c = char::from_u32(within(code, 0..usize::MAX)? as u32);
    let c = c.ok_or_else(|| Fault::about("no character has this code", code))?;
    data::character(vm.m, c)
}

/// Hands what is written to a closure, a character at a time.
struct EachChar<F>(F);

impl<F: FnMut(char)> Write for EachChar<F> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().for_each(&mut self.0);
        Ok(())
    }
}

/// A number can be of any length, so it is printed twice: first to measure it.
fn number_to_string(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    fn print(args: Value<'_>, each: &mut dyn FnMut(char)) -> Result<()> {
        write!(EachChar(each), "{}", Number::expect(only(args))?).map_err(|_| Fault::Output)
    }
    let mut len = 0;
    print(args.get(vm.m), &mut |_| len += 1)?;
    let (text, mut index) = (vm.m.alloc(Text::new(len, ' '))?, 0);
    print(args.get(vm.m), &mut |c| {
        text.get(vm.m).set_at(index, c);
        index += 1;
    })?;
    Ok(text.into())
}

/// Parsing allocates, so it works on a copy outside the heap, which limits the length.
fn string_to_number(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let (text, mut word) = (string(only(args.get(vm.m)))?, heapless::String::<512>::new());
    if text.iter().any(|c| word.push(c).is_err()) {
        return Err(Fault::about("longer than 512 bytes", text.into()));
    }
    match numbers::parse(vm.m, word.chars())? {
        Numeral::Number(number) => Ok(number),
        Numeral::Unsupported(_) | Numeral::Other => Ok(boolean(false)),
    }
}

fn string_to_utf8(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let text = string(only(args.get(vm.m)))?;
    let range = span(args.get(vm.m), 1, text.len())?;
    let (len, text) = (range.clone().map(|index| text.at(index).len_utf8()).sum(), text.hold()?);
    let (bytes, mut start) = (vm.m.alloc(Bytes::new(len, 0))?, 0);
    for c in range.map(|index| text.get(vm.m).at(index)) {
        bytes.get(vm.m).write(start, c.encode_utf8(&mut [0; 4]).as_bytes());
        start += c.len_utf8();
    }
    Ok(bytes.into())
}

/// The characters in `range`, up to the first bytes that are not UTF-8.
fn decode(bytes: Gc<'_, Bytes>, mut range: Range<usize>) -> impl Iterator<Item = char> + Clone {
    iter::from_fn(move || {
        let head = &mut [0; 4][..range.len().min(4)];
        bytes.read(range.start, head);
        let c = head.utf8_chunks().next()?.valid().chars().next()?;
        range.start += c.len_utf8();
        Some(c)
    })
}

fn utf8_to_string(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let bytes = array::<u8>(only(args.get(vm.m)))?;
    let range = span(args.get(vm.m), 1, bytes.len())?;
    if decode(bytes, range.clone()).map(char::len_utf8).sum::<usize>() != range.len() {
        return Err(Fault::about("not UTF-8", bytes.into()));
    }
    let (len, bytes) = (decode(bytes, range.clone()).count(), bytes.hold()?);
    let text = vm.m.alloc(Text::new(len, ' '))?;
    decode(bytes.get(vm.m), range).enumerate().for_each(|(at, c)| text.get(vm.m).set_at(at, c));
    Ok(text.into())
}

fn symbol_to_string(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let name = expect::<Symbol>(only(args.get(vm.m)), "not a symbol")?.get(Symbol::NAME);
    let (len, name) = (name.as_str().chars().count(), name.hold()?);
    let text = vm.m.alloc(Text::new(len, ' '))?;
    let cells = text.get(vm.m).cells();
    cells.iter().zip(name.get(vm.m).as_str().chars()).for_each(|(cell, c)| cell.set(c));
    Ok(text.into())
}

/// The first argument, a string, as the name for a symbol.
fn name(m: &mut Mutator, args: &Slot) -> Result<Ref<Str>> {
    let text = string(only(args.get(m)))?.hold()?;
    let mut indices = 0..text.get(m).len();
    data::name(m, |m| Some(text.get(m).at(indices.next()?)))
}

fn string_to_symbol(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let name = name(vm.m, args)?;
    vm.symbols.intern(vm.m, name)
}

/// A symbol unlike any other, even if it is given the name of one.
fn fresh_symbol(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let name = match args.get(vm.m) {
        Value::Null => vm.m.alloc_str("_")?,
        _ => name(vm.m, args)?,
    };
    Ok(symbols::uninterned(vm.m, name)?.into())
}
