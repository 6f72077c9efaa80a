//! Guesses what a refused option was meant to be.

use super::{
    table::{Kind, OPTIONS, Spec},
    value,
};
use core::fmt::{self, Write};

/// Longer than any option, with any value but a file name.
const LONGEST: usize = 64;

type Text = heapless::String<LONGEST>;

/// An option in its right spelling.
pub(super) struct Suggestion<'a> {
    spec: &'static Spec,
    value: Value<'a>,
}

enum Value<'a> {
    Sign(char),
    Mended(Text),
    Verbatim(&'a str),
}

impl<'a> Suggestion<'a> {
    pub(super) fn for_word(word: &'a str) -> Option<Self> {
        let near = OPTIONS.iter().filter_map(|spec| {
            let (name, value) = split(word, spec);
            let right = letters(spec.name)?;
            let distance = edits(letters(name)?.as_bytes(), right.as_bytes());
            (distance <= right.len() / 7).then_some((distance, spec, name, value))
        });
        let (_, spec, name, text) = near.min_by_key(|&(distance, ..)| distance)?;
        let value = match spec.kind {
            Kind::Collector { g1: false } => return None,
            _ if spec.has_sign() => Value::Sign(sign(name, text)),
            Kind::Verbose => Value::Verbatim(""),
            // The name was right, and the error already says what may follow it.
            Kind::UnifiedLog if spec.value_in(word).is_some() => return None,
            Kind::UnifiedLog => Value::Verbatim("gc"),
            Kind::LogFile => Value::Verbatim(value::file(text).map_or("FILE", |_| text)),
            _ => match mend(text, spec.kind) {
                Some(mended) => Value::Mended(mended),
                // The name was right, and the error already says what the value should be.
                None if spec.value_in(word).is_some() => return None,
                None => Value::Verbatim("VALUE"),
            },
        };
        let right_already = matches!(spec.kind, Kind::LogFile) && spec.value_in(word).is_some();
        (!right_already).then_some(Self { spec, value })
    }
}

impl fmt::Display for Suggestion<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.spec.name;
        match &self.value {
            Value::Sign(sign) => write!(f, "-XX:{sign}{name}"),
            Value::Mended(value) => write!(f, "{name}{value}"),
            Value::Verbatim(value) => write!(f, "{name}{value}"),
        }
    }
}

/// The ASCII character that a word processor or an input method replaced with `c`.
fn plain(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    }
}

/// Parts `word` into a name and a value, where `spec` would have them meet.
fn split<'a>(word: &'a str, spec: &Spec) -> (&'a str, &'a str) {
    let ends_name = |c: char| match plain(c) {
        '=' => true,
        c if matches!(spec.kind, Kind::LogFile | Kind::UnifiedLog) => c == ':',
        c => spec.name.starts_with("-Xm") && c.is_ascii_digit(),
    };
    let (name, rest) = word.split_at(word.find(ends_name).unwrap_or(word.len()));
    (name, rest.strip_prefix(|c| matches!(plain(c), '=' | ':')).unwrap_or(rest))
}

/// What tells one name from another: its letters and digits in lower case, without the `XX`.
fn letters(name: &str) -> Option<Text> {
    let mut text = Text::new();
    for c in name.chars().map(plain).filter(char::is_ascii_alphanumeric) {
        text.push(c.to_ascii_lowercase()).ok()?;
        if text == "xx" {
            text.clear();
        }
    }
    Some(text)
}

fn sign(name: &str, value: &str) -> char {
    let after_colon = name.chars().map(plain).skip_while(|&c| c != ':').nth(1);
    if after_colon == Some('-') || value.eq_ignore_ascii_case("false") { '-' } else { '+' }
}

/// A valid value for `kind`, if a decimal comma or a needless unit is all that is wrong with
/// `text`.
fn mend(text: &str, kind: Kind) -> Option<Text> {
    let mut mended = Text::new();
    for c in text.chars().map(plain) {
        mended.write_char(if c == ',' { '.' } else { c }).ok()?;
    }
    let units: &[&str] = match kind {
        Kind::Size(_) => &["iB", "B", "b"],
        Kind::Millis(_) => &["ms"],
        _ => &["%"],
    };
    if let Some(length) = units.iter().find_map(|unit| mended.strip_suffix(unit).map(str::len)) {
        mended.truncate(length);
    }
    let valid = match kind {
        Kind::Size(_) => value::size(&mended).is_ok(),
        Kind::Millis(_) => value::millis(&mended).is_ok(),
        _ => value::number(&mended).is_ok(),
    };
    valid.then_some(mended)
}

/// The Levenshtein distance between two texts of at most `LONGEST` bytes.
fn edits(from: &[u8], to: &[u8]) -> usize {
    let mut row: [u8; LONGEST + 1] = core::array::from_fn(|column| column as u8);
    for &a in from {
        let mut diagonal = row[0];
        row[0] += 1;
        for (column, &b) in to.iter().enumerate() {
            let best = (diagonal + u8::from(a != b)).min(row[column].min(row[column + 1]) + 1);
            diagonal = core::mem::replace(&mut row[column + 1], best);
        }
    }
    row[to.len()].into()
}
