//! The log's numbers. Each takes a decimal point or a decimal comma.

/// The rest of an entry.
#[derive(Clone, Copy)]
pub(super) struct Scan<'a>(pub(super) &'a str);

impl<'a> Scan<'a> {
    /// Passes `text`, and any spaces before it.
    pub(super) fn eat(&mut self, text: &str) -> Option<&mut Self> {
        self.0 = self.0.trim_start().strip_prefix(text)?;
        Some(self)
    }

    /// Passes all up to and including `text`.
    pub(super) fn seek(&mut self, text: &str) -> Option<&mut Self> {
        self.0 = self.0.split_once(text)?.1;
        Some(self)
    }

    fn digits(&mut self) -> Option<&'a str> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        (1..=15).contains(&digits.len()).then_some(digits)
    }

    pub(super) fn whole(&mut self) -> Option<u32> {
        self.eat("")?.digits()?.parse().ok()
    }

    fn number(&mut self) -> Option<f64> {
        let whole: f64 = self.eat("")?.digits()?.parse().ok()?;
        let [b'.' | b',', b'0'..=b'9', ..] = self.0.as_bytes() else { return Some(whole) };
        self.0 = &self.0[1..];
        let fraction = self.digits()?;
        Some(whole + fraction.parse::<f64>().ok()? / 10f64.powi(fraction.len() as i32))
    }

    pub(super) fn seconds(&mut self) -> Option<f64> {
        Some((self.number()? * 1e9).round())
    }

    pub(super) fn millis(&mut self) -> Option<f64> {
        Some((self.number()? * 1e6).round())
    }

    pub(super) fn size(&mut self) -> Option<f64> {
        let number = self.number()?;
        let power = ["B", "K", "M", "G"].iter().position(|unit| self.eat(unit).is_some())?;
        Some(number * 1024f64.powi(power as i32))
    }

    /// A size in round brackets.
    pub(super) fn capacity(&mut self) -> Option<f64> {
        let size = self.eat("(")?.size();
        self.eat(")").and(size)
    }

    /// Text in round brackets, which may hold a pair of its own.
    pub(super) fn group(&mut self) -> Option<&'a str> {
        let (inside, rest) = enclosed(self.0.trim_start(), b'(', b')')?;
        self.0 = rest;
        Some(inside)
    }
}

/// No entry is nearly as long. The limit keeps a line of open brackets from taking square time.
const LONGEST_ENTRY: usize = 512;

/// What is between the bracket that starts `text` and its partner, and what follows.
pub(super) fn enclosed(text: &str, open: u8, close: u8) -> Option<(&str, &str)> {
    let text = text.strip_prefix(char::from(open))?;
    let mut depth = 1;
    let end = text.bytes().take(LONGEST_ENTRY).position(|byte| {
        depth += i32::from(byte == open) - i32::from(byte == close);
        depth == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}
