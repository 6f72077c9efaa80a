//! `g1gc retainers`, `why` and `growth`: questions about heap snapshots.

use std::{cmp::Reverse, collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::{
    input::Input,
    snapshot::{self, Amount, ObjectId, Retention, Snapshot, Step},
    units::count,
};

/// How a command prints its answer.
#[derive(clap::Args)]
struct Output {
    /// The most rows in a table.
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    /// Print one JSON object instead.
    #[arg(long)]
    json: bool,
}

/// The arguments of `g1gc retainers`.
#[derive(clap::Args)]
pub struct Retainers {
    /// A text with a snapshot in it; of several, the last counts [default: standard input].
    snapshot: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

/// The arguments of `g1gc why`.
#[derive(clap::Args)]
pub struct Why {
    /// A text with a snapshot in it, or - for standard input.
    snapshot: PathBuf,
    /// An object's address, such as 0x1a40; or a type's name, or a part of it.
    what: String,
    #[command(flatten)]
    output: Output,
}

/// The arguments of `g1gc growth`.
#[derive(clap::Args)]
pub struct Growth {
    /// One or two texts. The first snapshot in them is compared with the last [default: standard
    /// input].
    #[arg(num_args = ..=2)]
    snapshots: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

fn load(name: Option<PathBuf>) -> Result<Vec<Snapshot>> {
    let input = Input::new(name)?;
    snapshot::read(&input.read()?).with_context(|| format!("cannot read a snapshot in {input}"))
}

fn load_last(name: Option<PathBuf>) -> Result<Snapshot> {
    load(name)?.pop().context("there is no snapshot")
}

/// A row of a table. The numbers are negative for what has shrunk.
struct Row {
    name: String,
    objects: i64,
    bytes: i64,
}

impl Row {
    fn new(name: impl Into<String>, amount: Amount) -> Self {
        Self { name: name.into(), objects: amount.objects as i64, bytes: amount.bytes as i64 }
    }
}

impl Output {
    /// Prints the largest rows of each table, which has a key for JSON and a title.
    fn print<const N: usize>(&self, tables: [(&str, &str, Vec<Row>); N]) -> Result<()> {
        let (mut text, mut object) = (Vec::new(), serde_json::Map::new());
        for (key, title, mut rows) in tables {
            rows.sort_by_key(|row| Reverse(row.bytes));
            rows.truncate(self.top);
            let lines = rows
                .iter()
                .map(|Row { name, objects, bytes }| format!("{bytes:>12} {objects:>10}  {name}\n"));
            text.push(format!(
                "{:>12} {:>10}  {title}\n{}",
                "bytes",
                "objects",
                String::from_iter(lines)
            ));
            let rows = rows
                .iter()
                .map(|row| json!({"name": row.name, "objects": row.objects, "bytes": row.bytes}));
            object.insert(key.into(), rows.collect());
        }
        super::print(&if self.json {
            format!("{}\n", Value::from(object))
        } else {
            text.join("\n")
        })
    }
}

fn rows(amounts: BTreeMap<&str, Amount>) -> Vec<Row> {
    amounts.into_iter().map(|(name, amount)| Row::new(name, amount)).collect()
}

fn root_name<'a>(retention: &Retention<'a>, object: ObjectId) -> &'a str {
    retention.root(object).map_or("(no root)", |root| &root.name)
}

impl Retainers {
    pub(super) fn perform(self) -> Result<()> {
        let snapshot = &load_last(self.snapshot)?;
        let retention = Retention::of(snapshot);
        let mut outermost = Vec::from_iter(snapshot.ids().filter(|&id| !retention.is_inner(id)));
        outermost.sort_by_key(|&id| Reverse(retention.retained(id).bytes));
        let objects = outermost.into_iter().take(self.output.top).map(|id| {
            let (object, root) = (&snapshot[id], root_name(&retention, id));
            let name = format!("{} at {}, from {root}", object.type_name, object.address);
            Row::new(name, retention.retained(id))
        });
        self.output.print([
            ("roots", "retained by the root", rows(retention.by_root())),
            ("objects", "retained by the object", objects.collect()),
            ("types", "of the type", rows(snapshot.by_type())),
        ])
    }
}

impl Growth {
    pub(super) fn perform(self) -> Result<()> {
        let names = if self.snapshots.is_empty() { vec!["-".into()] } else { self.snapshots };
        let all = names.into_iter().map(|name| load(Some(name))).collect::<Result<Vec<_>>>()?;
        let all = Vec::from_iter(all.into_iter().flatten());
        let [first, .., last] = &all[..] else {
            anyhow::bail!("it takes two snapshots, and there is one")
        };
        let roots = [first, last].map(|snapshot| Retention::of(snapshot).by_root());
        self.output.print([
            ("roots", "more retained by the root", differences(roots)),
            ("types", "more of the type", differences([first, last].map(Snapshot::by_type))),
        ])
    }
}

fn differences([before, mut after]: [BTreeMap<&str, Amount>; 2]) -> Vec<Row> {
    before.keys().for_each(|name| _ = after.entry(name).or_default());
    let difference = |row: Row| {
        let old = Row::new("", before.get(row.name.as_str()).copied().unwrap_or_default());
        Row { objects: row.objects - old.objects, bytes: row.bytes - old.bytes, ..row }
    };
    rows(after)
        .into_iter()
        .map(difference)
        .filter(|row| (row.objects, row.bytes) != (0, 0))
        .collect()
}

impl Why {
    pub(super) fn perform(self) -> Result<()> {
        let snapshot = &load_last(Some(self.snapshot))?;
        let retention = Retention::of(snapshot);
        let mut by_root = BTreeMap::<&str, Vec<ObjectId>>::new();
        for id in matching(snapshot, &self.what)? {
            by_root.entry(root_name(&retention, id)).or_default().push(id);
        }
        let mut by_root = Vec::from_iter(by_root);
        by_root.sort_by_key(|(_, objects)| Reverse(objects.len()));
        let (mut text, mut paths) = (Vec::new(), Vec::new());
        for (root, objects) in by_root.into_iter().take(self.output.top) {
            let path = retention.path(objects[0]);
            let held = count(objects.len(), "object");
            text.push(format!("{root} holds {held}. The path to one:\n{}", draw(snapshot, &path)));
            let steps = path.iter().map(|Step { slot, object }| {
                let object = &snapshot[*object];
                json!({"slot": slot, "type": *object.type_name, "address": object.address.to_string()})
            });
            paths.push(
                json!({"root": root, "objects": objects.len(), "path": Value::from_iter(steps)}),
            );
        }
        super::print(&if self.output.json {
            format!("{}\n", json!({"roots": paths}))
        } else {
            text.join("\n")
        })
    }
}

/// The objects that `what` names. A type's whole name wins over a part of another's.
fn matching(snapshot: &Snapshot, what: &str) -> Result<Vec<ObjectId>> {
    let address = what.strip_prefix("0x").and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let ending = format!("::{what}");
    let tests: [&dyn Fn(&snapshot::Object) -> bool; 3] = [
        &|object| Some(object.address.0) == address,
        &|object| *object.type_name == *what || object.type_name.ends_with(&ending),
        &|object| object.type_name.contains(what),
    ];
    let found =
        tests.iter().map(|test| Vec::from_iter(snapshot.ids().filter(|&id| test(&snapshot[id]))));
    let found = found.into_iter().find(|ids| !ids.is_empty()).unwrap_or_default();
    ensure!(
        !found.is_empty(),
        "no live object is, or has the type, '{what}': see `g1gc retainers`"
    );
    Ok(found)
}

/// A line for each step, or for a run of like steps.
fn draw(snapshot: &Snapshot, path: &[Step]) -> String {
    let name = |step: &Step| &snapshot[step.object].type_name;
    let line = |run: &[Step]| {
        let last = &run[run.len() - 1];
        let slot = last.slot.map_or(String::new(), |slot| format!("slot {slot}: "));
        let times = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
        format!("  -> {slot}{} at {}{times}\n", name(last), snapshot[last.object].address)
    };
    path.chunk_by(|a, b| a.slot == b.slot && name(a) == name(b)).map(line).collect()
}
