//! A pause whose bracket is still open.
//!
//! HotSpot writes a pause's name when it begins and its length when it ends. Between the two come
//! whatever other options and threads print, over any number of lines.

use super::{
    clock::Stamp,
    entry::occupancy,
    scan::{Scan, enclosed},
};
use crate::history::{Kind, Pause, Span};

const NAMES: [(&str, Kind); 4] = [
    ("[GC pause", Kind::Young),
    ("[GC remark", Kind::Remark),
    ("[GC cleanup", Kind::Cleanup),
    ("[Full GC", Kind::Full),
];

/// Brackets inside a pause that end with a length, as the pause does, perhaps on a later line.
const NESTED: [&str; 4] = ["[GC ref-proc", "[Finalize Marking", "[Unloading", "[Class Histogram"];

pub(super) struct Open {
    pub(super) pause: Pause,
    pub(super) stamp: Stamp,
    /// Where it began.
    pub(super) line: usize,
    knows_kind: bool,
    /// Brackets open inside it.
    depth: u32,
}

/// What a piece of text meant to an open pause.
pub(super) enum Effect {
    None,
    /// It closed an inner bracket.
    Inner,
    Ended,
    /// It closed the pause's bracket, but not as a whole pause does.
    Damaged,
}

impl Open {
    /// The pause that `text` starts with, and the text after its name and cause.
    pub(super) fn begin(
        text: &str,
        line: usize,
        stamp: impl Fn() -> Stamp,
    ) -> Option<(Self, &str)> {
        let (rest, kind) =
            NAMES.iter().find_map(|(name, kind)| Some((text.strip_prefix(name)?, *kind)))?;
        let pause = Pause {
            span: Span { at: None, duration: 0.0 },
            kind,
            cause: String::new(),
            initial_mark: false,
            exhausted: false,
            during_marking: false,
            heap: None,
            phases: None,
        };
        let mut open =
            Self { pause, stamp: stamp(), line, knows_kind: kind != Kind::Young, depth: 0 };
        let mut scan = Scan(rest);
        while let Some(note) = scan.group() {
            if !open.note(note) {
                open.pause.cause = note.to_owned();
            }
        }
        Some((open, scan.0))
    }

    /// `false` if `note` is none of G1's.
    fn note(&mut self, note: &str) -> bool {
        match note {
            "young" => self.knows_kind = true,
            // "partial" is the word of early JDK 7.
            "mixed" | "partial" => (self.knows_kind, self.pause.kind) = (true, Kind::Mixed),
            // HotSpot always says "(young)" first.
            "initial-mark" if !self.knows_kind => {
                (self.knows_kind, self.pause.initial_mark) = (true, true);
                self.pause.kind = Kind::InitialMark;
            }
            "initial-mark" => self.pause.initial_mark = true,
            "to-space exhausted" | "to-space overflow" => self.pause.exhausted = true,
            _ => return false,
        }
        true
    }

    /// Takes a bracket that is no entry, at the start of `text`. Gives the text after the part that
    /// it has used.
    pub(super) fn bracket<'a>(&mut self, text: &'a str) -> &'a str {
        if NESTED.iter().any(|name| text.starts_with(name)) {
            self.depth = self.depth.saturating_add(1);
            return &text[1..];
        }
        let plain = enclosed(text, b'[', b']').filter(|(inside, _)| !inside.contains('['));
        plain.map_or(&text[1..], |(_, after)| after)
    }

    /// Takes text that holds no opening bracket.
    pub(super) fn text(&mut self, mut text: &str) -> Effect {
        let mut effect = Effect::None;
        while self.depth > 0 {
            let Some((_, after)) = text.split_once("secs]") else { return effect };
            (self.depth, text, effect) = (self.depth - 1, after, Effect::Inner);
        }
        let end = text.split_once("secs]").map(|(before, _)| before);
        for part in end.unwrap_or(text).split('(').skip(1) {
            part.split_once(')').map(|(note, _)| self.note(note));
        }
        match end.map(|end| self.end(end)) {
            Some(Some(())) => Effect::Ended,
            Some(None) => Effect::Damaged,
            None => effect,
        }
    }

    /// `-- 9M->9M(10M), 0.0300000 `
    fn end(&mut self, text: &str) -> Option<()> {
        let (before, length) = text.trim_end().rsplit_once(", ")?;
        let mut length = Scan(length);
        self.pause.span.duration = length.seconds().filter(|_| length.0.is_empty())?;
        let last = before.split_whitespace().next_back().unwrap_or_default();
        self.pause.heap = occupancy(&mut Scan(last));
        // HotSpot's short form of "(to-space exhausted)".
        self.pause.exhausted |= before.split_whitespace().any(|word| word.ends_with("--"));
        // After a word, the length is that of another entry, whose start is lost.
        (self.knows_kind && !before.ends_with(char::is_alphanumeric)).then_some(())
    }
}
