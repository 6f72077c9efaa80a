//! A program's text, as editors save it: UTF-8 or UTF-16, with any line ending.

/// Reads one unit of UTF-16.
type ByteOrder = fn([u8; 2]) -> u16;

/// The characters of a file. Every line ends in `\n`.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    bytes: &'a [u8],
    /// `None` for UTF-8.
    utf16: Option<ByteOrder>,
    /// The line of the next character.
    pub line: u32,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        let (bytes, utf16): (_, Option<ByteOrder>) = match file {
            [0xff, 0xfe, rest @ ..] => (rest, Some(u16::from_le_bytes)),
            [0xfe, 0xff, rest @ ..] => (rest, Some(u16::from_be_bytes)),
            [0xef, 0xbb, 0xbf, rest @ ..] | rest => (rest, None),
        };
        Self { bytes, utf16, line: 1 }
    }

    /// The rest of a UTF-8 text, which goes on in `line`.
    pub fn utf8(bytes: &'a [u8], line: u32) -> Self {
        Self { bytes, utf16: None, line }
    }

    pub fn bytes_left(self) -> usize {
        self.bytes.len()
    }

    /// The line on which the file stops being text, if it does.
    pub fn first_bad_line(mut self) -> Option<u32> {
        self.by_ref().count();
        (!self.bytes.is_empty()).then_some(self.line)
    }

    pub fn peek(mut self) -> Option<char> {
        self.next()
    }

    pub fn next_if(&mut self, wanted: impl Fn(char) -> bool) -> Option<char> {
        self.peek().filter(|&c| wanted(c)).and_then(|_| self.next())
    }

    /// Moves past `text`, if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        let mut ahead = *self;
        let found = text.chars().all(|c| ahead.next() == Some(c));
        if found {
            *self = ahead;
        }
        found
    }

    /// The next character and its length in bytes.
    fn decode(&self) -> Option<(char, usize)> {
        let Some(unit) = self.utf16 else {
            let head = &self.bytes[..self.bytes.len().min(4)];
            let c = head.utf8_chunks().next()?.valid().chars().next()?;
            return Some((c, c.len_utf8()));
        };
        let units = self.bytes.as_chunks().0.iter().copied().map(unit);
        let c = char::decode_utf16(units).next()?.ok()?;
        Some((c, 2 * c.len_utf16()))
    }
}

impl Iterator for Source<'_> {
    type Item = char;

    fn next(&mut self) -> Option<char> {
        // NULs mean a binary file, or UTF-16 with no byte-order mark.
        let (c, len) = self.decode().filter(|&(c, _)| c != '\0')?;
        self.bytes = &self.bytes[len..];
        if let ('\r', Some(('\n', len))) = (c, self.decode()) {
            self.bytes = &self.bytes[len..];
        }
        let c = if c == '\r' { '\n' } else { c };
        self.line += u32::from(c == '\n');
        Some(c)
    }
}
