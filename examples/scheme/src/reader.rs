//! Turns text into data. The lists that are still open are kept in the heap, not in recursion.

use crate::{
    data::{self, boolean, cons, integer, split},
    error::{Fault, Result},
    source::Source,
    symbols::Symbols,
};
use core::iter;
use g1gc::{Gc, Mutator, Ref, Slot, Trace, Value};

/// Something begun that waits for more data.
#[derive(Trace)]
struct Open {
    /// `(` for a list, `#` for a vector, `'` for a quotation, `;` for a datum comment. In a list it
    /// turns to `.` after a dot, and to `)` after the datum that follows.
    kind: char,
    line: u32,
    /// The last one first.
    items: Slot,
    outer: Option<Ref<Open>>,
}

const OPENERS: [(&str, char); 4] = [("(", '('), ("#(", '#'), ("'", '\''), ("#;", ';')];
const BAD_DOT: &str = "a dot belongs before the last item of a list";

fn syntax(line: u32, what: &'static str) -> Fault {
    Fault::Syntax { line, what }
}

/// Moves past white space and comments. Returns whether any text is left.
pub fn skip_space(source: &mut Source<'_>) -> Result<bool> {
    loop {
        if source.eat(";") {
            source.find(|&c| c == '\n');
        } else if source.eat("#|") {
            let (line, mut depth) = (source.line, 1);
            while depth > 0 {
                if source.eat("|#") {
                    depth -= 1;
                } else if source.eat("#|") {
                    depth += 1;
                } else {
                    source.next().ok_or(syntax(line, "this comment never ends"))?;
                }
            }
        } else if source.next_if(char::is_whitespace).is_none() {
            return Ok(source.peek().is_some());
        }
    }
}

/// Reads one top-level form.
pub fn read(m: &mut Mutator, symbols: &Symbols, source: &mut Source<'_>) -> Result<Slot> {
    let mut open: Option<Ref<Open>> = None;
    loop {
        if !skip_space(source)? {
            let line = open.map_or(source.line, |open| open.get(m).get(Open::LINE));
            return Err(syntax(line, "the file ends inside the form that begins here"));
        }
        let line = source.line;
        let datum = if let Some(&(_, kind)) = OPENERS.iter().find(|(text, _)| source.eat(text)) {
            open = Some(m.alloc(Open { kind, line, items: Slot::Null, outer: open })?);
            continue;
        } else if token(*source).eq(['.']) {
            source.next();
            let is_list =
                |it: &Gc<'_, Open>| it.get(Open::KIND) == '(' && it.get(Open::ITEMS) != Value::Null;
            let list = open.as_ref().map(|open| open.get(m)).filter(is_list);
            list.ok_or(syntax(line, BAD_DOT))?.set(Open::KIND, '.');
            continue;
        } else if source.eat(")") {
            let closed = open.ok_or(syntax(line, "this `)` closes nothing"))?;
            open = outer(closed.get(m))?;
            close(m, &closed, line)?
        } else if source.eat("\"") {
            string(m, source)?
        } else {
            atom(m, symbols, source)?
        };
        if let Some(form) = deliver(m, symbols, &mut open, datum, line)? {
            return Ok(form);
        }
    }
}

/// Hands a datum to what is open. If nothing is, it is the whole form.
fn deliver(
    m: &mut Mutator,
    symbols: &Symbols,
    open: &mut Option<Ref<Open>>,
    mut datum: Slot,
    line: u32,
) -> Result<Option<Slot>> {
    while let Some(inner) = open {
        match inner.get(m).get(Open::KIND) {
            '\'' => {
                *open = outer(inner.get(m))?;
                let (quote, quoted) = (symbols.named(m, "quote")?, cons(m, datum, Slot::Null)?);
                datum = cons(m, quote, quoted)?;
            }
            ';' => {
                *open = outer(inner.get(m))?;
                // At top level, a form that does nothing stands in for the comment.
                return Ok(open.is_none().then(|| boolean(false)));
            }
            ')' => return Err(syntax(line, BAD_DOT)),
            kind => {
                let items = inner.get(m).get(Open::ITEMS).hold()?;
                let items = cons(m, datum, items)?;
                inner.get(m).set(Open::ITEMS, items.get(m));
                inner.get(m).set(Open::KIND, if kind == '.' { ')' } else { kind });
                return Ok(None);
            }
        }
    }
    Ok(Some(datum))
}

fn outer(open: Gc<'_, Open>) -> Result<Option<Ref<Open>>> {
    Ok(open.get(Open::OUTER).map(Gc::hold).transpose()?)
}

fn close(m: &mut Mutator, open: &Ref<Open>, line: u32) -> Result<Slot> {
    let items = open.get(m).get(Open::ITEMS);
    match (open.get(m).get(Open::KIND), split(items)) {
        ('(', _) => Ok(data::reverse(items, Value::Null).hold()?),
        (')', Some((tail, before))) => Ok(data::reverse(before, tail).hold()?),
        ('#', _) => {
            let list = data::reverse(items, Value::Null).hold()?;
            data::list_to_vector(m, &list)
        }
        _ => Err(syntax(line, "a datum is missing before this `)`")),
    }
}

/// The characters up to the next delimiter.
fn token(source: Source<'_>) -> impl Iterator<Item = char> + Clone {
    source.take_while(|&c| !c.is_whitespace() && !"()\";'".contains(c))
}

fn atom(m: &mut Mutator, symbols: &Symbols, source: &mut Source<'_>) -> Result<Slot> {
    let (line, token) = (source.line, token(*source));
    source.nth(token.clone().count() - 1);
    let is = |word: &str| token.clone().eq(word.chars());
    let has = |any: &str| token.clone().any(|c| any.contains(c));
    let first = token.clone().next().unwrap_or_default();
    let mut digits = token.clone().skip(usize::from("+-".contains(first)));

    if is("#t") || is("#true") || is("#f") || is("#false") {
        Ok(boolean(has("t")))
    } else if first == '#' || has("`,[]{}|") {
        Err(syntax(
            line,
            "characters, quasiquotation, brackets, bars and radixes are not supported",
        ))
    } else if has("‘’“”") {
        Err(syntax(line, "a typographic quote: type ' or \" instead"))
    } else if !has("0123456789") || digits.clone().any(|c| !"0123456789./".contains(c)) {
        let name = data::text(m, token)?;
        symbols.intern(m, &name)
    } else if has("./") {
        Err(syntax(line, "the only numbers are integers"))
    } else {
        let sign = if first == '-' { -1 } else { 1 };
        integer(digits.try_fold(0i32, |number, c| {
            number.checked_mul(10)?.checked_add(sign * c.to_digit(10)? as i32)
        }))
    }
}

/// Reads on from the opening quote.
fn string(m: &mut Mutator, source: &mut Source<'_>) -> Result<Slot> {
    let mut start = *source;
    while string_char(source, start.line)?.is_some() {}
    let chars = iter::from_fn(move || string_char(&mut start, 0).ok()?);
    Ok(data::text(m, chars)?.into())
}

/// `None` at the closing quote.
fn string_char(source: &mut Source<'_>, first_line: u32) -> Result<Option<char>> {
    match source.next().ok_or(syntax(first_line, "this string never ends"))? {
        '"' => Ok(None),
        '\\' => match source.next() {
            Some('n') => Ok(Some('\n')),
            Some('r') => Ok(Some('\r')),
            Some('t') => Ok(Some('\t')),
            Some(c @ ('"' | '\\')) => Ok(Some(c)),
            _ => Err(syntax(source.line, r#"the escapes in a string are \n \r \t \" and \\"#)),
        },
        c => Ok(Some(c)),
    }
}
