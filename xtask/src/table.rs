//! Markdown tables, and the figures in them.

use std::fmt;

pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;

pub struct Table {
    title: String,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(title: impl Into<String>, header: impl IntoIterator<Item: ToString>) -> Self {
        let mut table = Self { title: title.into(), rows: Vec::new() };
        table.rows.push(header.into_iter().map(|cell| cell.to_string()).collect());
        table
    }

    /// A row may be shorter than the header.
    pub fn row(&mut self, label: impl ToString, cells: impl IntoIterator<Item = String>) {
        self.rows.push([label.to_string()].into_iter().chain(cells).collect());
    }

    /// A row of ratios, and then their geometric mean.
    pub fn ratios(&mut self, label: &str, ratios: impl IntoIterator<Item = f64>) {
        let mut ratios: Vec<f64> = ratios.into_iter().collect();
        ratios.push(geometric_mean(&ratios));
        self.row(format!("**{label}**"), ratios.iter().map(|ratio| format!("**{ratio:.2}**")));
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).fold(3, usize::max)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        writeln!(f, "{}\n", self.title)?;
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            for (column, width) in widths.iter().enumerate() {
                write!(f, "| {:width$} ", row.get(column).map_or("", String::as_str))?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// Nanoseconds as milliseconds, or instructions as millions, with at least three digits.
pub fn millions(count: u64) -> String {
    let decimals = match count {
        100_000_000.. => 0,
        10_000_000.. => 1,
        1_000_000.. => 2,
        _ => 3,
    };
    format!("{:.decimals$}", count as f64 / 1e6)
}

pub fn bytes(bytes: u64) -> String {
    if bytes < 2 * MIB {
        format!("{} KiB", bytes.div_ceil(KIB))
    } else {
        format!("{:.1} MiB", bytes as f64 / MIB as f64)
    }
}

pub fn ratio(ours: u64, theirs: u64) -> f64 {
    ours as f64 / theirs as f64
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// A percentage, rounded down so that 99.90% is never less than that.
pub fn share(part: u64, whole: u64) -> String {
    let hundredths = (part * 10_000).checked_div(whole).unwrap_or(10_000);
    format!("{}.{:02}%", hundredths / 100, hundredths % 100)
}

#[test]
fn a_table_is_aligned_markdown() {
    let mut table = Table::new("Time.", ["", "a", "b", "mean"]);
    table.row("g1gc", [millions(1_234_567), millions(250_000_000)]);
    table.ratios("ratio", [0.25, 1.0]);
    let expected = "Time.\n\n\
        |           | a        | b        | mean     |\n\
        | --------- | -------- | -------- | -------- |\n\
        | g1gc      | 1.23     | 250      |          |\n\
        | **ratio** | **0.25** | **1.00** | **0.50** |\n";
    assert_eq!(table.to_string(), expected);
}
