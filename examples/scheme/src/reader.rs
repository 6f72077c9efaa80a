//! Turns text into data. The lists that are still open are kept in the heap, not in recursion.

use crate::{
    characters::{self, ESCAPES, NAMES},
    data::{self, boolean, cons, split},
    error::{Fault, Result},
    numbers::{self, Numeral},
    primitives::list_to_array,
    source::Source,
    symbols::Symbols,
};
use core::iter;
use g1gc::{Gc, Mutator, Ref, Slot, Trace, Value};

/// Something begun that waits for more data.
#[derive(Trace)]
struct Open {
    kind: Kind,
    line: u32,
    /// The last one first.
    items: Slot,
    outer: Option<Ref<Open>>,
}

#[derive(Clone, Copy, Trace)]
enum Kind {
    List,
    /// A list, after its dot.
    Dotted,
    /// A list, after the datum that follows its dot.
    Ended,
    Vector,
    Bytes,
    Comment,
    Quote,
    Quasiquote,
    Unquote,
    Splice,
}

/// How something begins, and its kind.
const OPENERS: [(&str, Kind); 8] = [
    ("(", Kind::List),
    ("#(", Kind::Vector),
    ("#u8(", Kind::Bytes),
    ("#;", Kind::Comment),
    ("'", Kind::Quote),
    ("`", Kind::Quasiquote),
    (",@", Kind::Splice),
    (",", Kind::Unquote),
];
/// The kinds that are short for a list of a symbol and the next datum.
const ABBREVIATIONS: [(KindView, &str); 4] = [
    (KindView::Quote, "quote"),
    (KindView::Quasiquote, "quasiquote"),
    (KindView::Unquote, "unquote"),
    (KindView::Splice, "unquote-splicing"),
];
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

/// Reads one top-level form. `None` if it is one that `#;` comments out.
pub fn read(m: &mut Mutator, symbols: &Symbols, source: &mut Source<'_>) -> Result<Option<Slot>> {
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
            let is_list = |it: &Gc<'_, Open>| {
                it.get(Open::KIND) == KindView::List && it.get(Open::ITEMS) != Value::Null
            };
            let list = open.as_ref().map(|open| open.get(m)).filter(is_list);
            list.ok_or(syntax(line, BAD_DOT))?.set(Open::KIND, KindView::Dotted);
            continue;
        } else if source.eat(")") {
            let closed = open.ok_or(syntax(line, "this `)` closes nothing"))?;
            open = outer(closed.get(m))?;
            close(m, &closed, line)?
        } else if source.eat("\"") {
            string(m, source)?
        } else if source.eat("#\\") {
            character(m, source)?
        } else {
            atom(m, symbols, source)?
        };
        let form = deliver(m, symbols, &mut open, datum, line)?;
        if open.is_none() {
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
        let kind = inner.get(m).get(Open::KIND);
        if let Some((_, name)) = ABBREVIATIONS.iter().find(|&&(short, _)| short == kind) {
            *open = outer(inner.get(m))?;
            let (symbol, quoted) = (symbols.named(m, name)?, cons(m, datum, Slot::Null)?);
            datum = cons(m, symbol, quoted)?;
            continue;
        }
        match kind {
            KindView::Comment => {
                *open = outer(inner.get(m))?;
                return Ok(None);
            }
            KindView::Ended => return Err(syntax(line, BAD_DOT)),
            _ => {
                let items = inner.get(m).get(Open::ITEMS).hold()?;
                let items = cons(m, datum, items)?;
                inner.get(m).set(Open::ITEMS, items.get(m));
                if kind == KindView::Dotted {
                    inner.get(m).set(Open::KIND, KindView::Ended);
                }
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
        (KindView::List, _) => Ok(data::reverse(items, Value::Null).hold()?),
        (KindView::Ended, Some((tail, before))) => Ok(data::reverse(before, tail).hold()?),
        (KindView::Vector, _) => {
            let list = data::reverse(items, Value::Null).hold()?;
            list_to_array::<Slot>(m, &list)
        }
        (KindView::Bytes, _) => {
            let list = data::reverse(items, Value::Null).hold()?;
            list_to_array::<u8>(m, &list).map_err(|fault| match fault {
                Fault::About { .. } => syntax(line, "a bytevector holds integers from 0 to 255"),
                other => other,
            })
        }
        _ => Err(syntax(line, "a datum is missing before this `)`")),
    }
}

/// The characters up to the next delimiter.
fn token(source: Source<'_>) -> impl Iterator<Item = char> + Clone {
    source.take_while(|&c| !c.is_whitespace() && !"()\";'`,".contains(c))
}

fn atom(m: &mut Mutator, symbols: &Symbols, source: &mut Source<'_>) -> Result<Slot> {
    let (line, mut token) = (source.line, token(*source));
    source.nth(token.clone().count() - 1);
    let is = |word: &str| token.clone().eq(word.chars());
    let has = |any: &str| token.clone().any(|c| any.contains(c));

    match numbers::parse(m, token.clone())? {
        Numeral::Number(number) => Ok(number),
        Numeral::Unsupported(why) => Err(syntax(line, why)),
        _ if is("#t") || is("#true") || is("#f") || is("#false") => Ok(boolean(has("t"))),
        _ if token.clone().next() == Some('#') => Err(syntax(line, "unknown syntax after `#`")),
        _ if has("[]{}|") => Err(syntax(line, "brackets, braces and bars are not supported")),
        _ if has("‘’“”") => Err(syntax(line, "a typographic quote: type ' or \" instead")),
        _ => {
            let name = data::name(m, |_| token.next())?;
            symbols.intern(m, name)
        }
    }
}

/// Reads on from the `#\`.
fn character(m: &mut Mutator, source: &mut Source<'_>) -> Result<Slot> {
    let unknown = syntax(source.line, "there is no such character");
    let Some(first) = source.next() else { return Err(unknown) };
    let rest = token(*source);
    if !first.is_ascii_alphabetic() || rest.clone().next().is_none() {
        return data::character(m, first);
    }
    source.nth(rest.clone().count() - 1);
    let named =
        NAMES.iter().find(|(name, _)| name.chars().eq(iter::once(first).chain(rest.clone())));
    let coded = characters::from_hex(rest).filter(|_| first == 'x');
    data::character(m, named.map(|&(_, c)| c).or(coded).ok_or(unknown)?)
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
    while skip_line_continuation(source) {}
    match source.next().ok_or(syntax(first_line, "this string never ends"))? {
        '"' => Ok(None),
        '\\' => {
            let advice = r#"the escapes in a string are \a \b \n \r \t \" \\ and \xHEX;"#;
            escape(source).map(Some).ok_or(syntax(source.line, advice))
        }
        c => Ok(Some(c)),
    }
}

/// Moves past a backslash that ends a line, and the next line's indentation.
fn skip_line_continuation(source: &mut Source<'_>) -> bool {
    let is_found = source.eat("\\\n");
    while is_found && source.next_if(|c| c == ' ' || c == '\t').is_some() {}
    is_found
}

/// Reads on from the backslash.
fn escape(source: &mut Source<'_>) -> Option<char> {
    match source.next()? {
        'x' => characters::from_hex(iter::from_fn(|| source.next_if(|c| c.is_ascii_hexdigit())))
            .filter(|_| source.eat(";")),
        letter => ESCAPES.iter().find(|&&(known, _)| known == letter).map(|&(_, c)| c),
    }
}
