//! How characters are spelled, for the reader and the printer alike.

/// After `#\`.
pub const NAMES: [(&str, char); 9] = [
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
    ("newline", '\n'),
    ("null", '\0'),
    ("return", '\r'),
    ("space", ' '),
    ("tab", '\t'),
];

/// After a backslash in a string.
pub const ESCAPES: [(char, char); 7] =
    [('a', '\x07'), ('b', '\x08'), ('n', '\n'), ('r', '\r'), ('t', '\t'), ('"', '"'), ('\\', '\\')];

/// The character whose code these digits are, if there is one.
pub fn from_hex(digits: impl Iterator<Item = char>) -> Option<char> {
    let mut digits = digits.map(|c| c.to_digit(16));
    let first = digits.next()??;
    char::from_u32(digits.try_fold(first, |code, digit| Some(code.checked_mul(16)? + digit?))?)
}
