//! The forms of lines that HotSpot does not have.
//!
//! Its tools pass over a `G1Ergonomics` line, but GCViewer does so only if the line starts exactly
//! as HotSpot's do. The log of a classic heap keeps to that.

use core::fmt::{self, Write};

use super::units::{Exact, Fixed};

/// Raised when a reader of the old format would misread the new one.
const VERSION: u32 = 1;

/// The start of a `G1Ergonomics` line. With a time, it has HotSpot's stamp of three decimals.
pub(super) struct Ergonomics(pub(super) Option<u64>);

impl fmt::Display for Ergonomics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(at) = self.0 {
            write!(f, " {}: ", Fixed::<3>::of(at, 1_000_000))?;
        }
        f.write_str("[G1Ergonomics")
    }
}

/// The first two lines.
#[derive(Debug)]
pub(super) struct Header {
    pub(super) goal: u64,
    pub(super) block: u32,
    pub(super) region: u32,
    pub(super) regions: u32,
}

impl Header {
    pub(super) fn print(self, out: &mut dyn Write, is_classic: bool) -> fmt::Result {
        let Self { goal, block, region, regions } = self;
        match is_classic {
            true => writeln!(out, "CommandLine flags: -XX:+ClassicG1 (g1gc log {VERSION})"),
            false => writeln!(out, "g1gc log {VERSION}"),
        }?;
        let (goal, block, region) = (Fixed::<6>::of(goal, 1), Exact(block), Exact(region));
        writeln!(
            out,
            "{} (Heap) goal: {goal} ms, block: {block}, regions: {regions}, region size: {region}]",
            Ergonomics(is_classic.then_some(0))
        )
    }
}
