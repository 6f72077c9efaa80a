//! From a file's bytes to plain lines.

use std::borrow::Cow;

pub(crate) fn is_compressed(bytes: &[u8]) -> bool {
    let magic: [&[u8]; 5] =
        [b"BZh9", b"\x1f\x8b\x08", b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"];
    magic.iter().any(|magic| bytes.starts_with(magic))
}

/// Whether over a tenth of the start of a decoded file is not text.
pub(crate) fn is_binary(text: &str) -> bool {
    let start = || text.chars().take(1024);
    let is_odd =
        |&c: &char| c == char::REPLACEMENT_CHARACTER || c.is_control() && !c.is_whitespace();
    start().filter(is_odd).count() * 10 > start().count()
}

pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units).into()
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes),
    };
    // A log is ASCII. So dropping NULs also reads UTF-16 that has no mark, UTF-32, and the noise
    // of a serial line.
    if text.contains('\0') { text.replace('\0', "").into() } else { text }
}

/// The lines that are not blank, with their numbers, and without terminal codes.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    let text = text.trim_start_matches('\u{feff}');
    let lines = text.split('\n').flat_map(|line| line.trim_matches('\r').split('\r'));
    (1..).zip(lines.map(plain)).filter(|(_, line)| !line.trim().is_empty())
}

fn plain(line: &str) -> Cow<'_, str> {
    if line.is_ascii() && !line.contains('\x1b') && !line.contains('\t') {
        return line.into();
    }
    // Mail and chat programs swap spaces for look-alikes.
    strip_ansi_escapes::strip_str(line.replace(char::is_whitespace, " ")).into()
}
