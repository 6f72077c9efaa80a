//! The snapshots in a text, which may be a console's capture with much else in it.

use std::{collections::HashMap, rc::Rc, str::SplitWhitespace};

use anyhow::{Context, Result, bail, ensure};

use super::{Address, Object, ObjectId, Root, Snapshot};
use crate::read::text;

const HEADING: &str = "g1gc snapshot ";
const VERSION: &str = "1";
/// Each other line of a snapshot has this, after whatever a console has put before it.
const MARK: &str = "g1s ";

/// Every whole snapshot, of which there is at least one. A damaged one is an error, since a missing
/// line would put the blame on the wrong root.
pub(crate) fn read(bytes: &[u8]) -> Result<Vec<Snapshot>> {
    let text = text::decode(bytes);
    let (mut whole, mut open) = (Vec::new(), None::<Draft>);
    for (number, line) in text::lines(&text) {
        if let (Some(draft), Some((_, record))) = (&mut open, line.split_once(MARK)) {
            let damaged = || format!("line {number} is damaged");
            if let Some(count) = draft.add(record).with_context(damaged)? {
                whole.extend(open.take().map(|draft| draft.finish(count)).transpose()?);
            }
        } else if let Some((_, version)) = line.split_once(HEADING)
            && version.trim().parse::<u32>().is_ok()
        {
            ensure!(version.trim() == VERSION, "its format, {version}, needs a newer g1gc program");
            ensure!(
                open.replace(Draft::default()).is_none(),
                "a snapshot is cut off at line {number}"
            );
        }
    }
    ensure!(open.is_none(), "its last snapshot is cut off: there is no '{MARK}end' line");
    ensure!(
        !whole.is_empty(),
        "it has no line '{HEADING}{VERSION}', which `Mutator::snapshot` writes"
    );
    Ok(whole)
}

/// A snapshot whose references are still addresses.
#[derive(Default)]
struct Draft {
    types: HashMap<u32, Rc<str>>,
    roots: Vec<(bool, String, Address)>,
    objects: Vec<(Object, Vec<(u32, Address)>)>,
}

fn next<'a>(words: &mut SplitWhitespace<'a>) -> Result<&'a str> {
    words.next().context("it ends too soon")
}

fn hex(word: &str) -> Result<u32> {
    u32::from_str_radix(word, 16).with_context(|| format!("'{word}' is no hexadecimal number"))
}

fn decimal(word: &str) -> Result<u32> {
    word.parse().with_context(|| format!("'{word}' is no number"))
}

fn rest(words: SplitWhitespace<'_>) -> String {
    Vec::from_iter(words).join(" ")
}

/// `Array<u8>` for `g1gc::api::objects::array::Array<u8>`. A program's own types keep their paths,
/// since two of them may have one name.
fn without_library_paths(name: &str) -> String {
    let pieces = name.split_inclusive(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
    let is_library = |piece: &str| ["g1gc::", "core::"].iter().any(|name| piece.starts_with(name));
    pieces
        .map(|it| if is_library(it) { it.rsplit("::").next().unwrap_or(it) } else { it })
        .collect()
}

impl Draft {
    /// Gives the number of objects, if the record is the last.
    fn add(&mut self, record: &str) -> Result<Option<u32>> {
        let mut words = record.split_whitespace();
        match next(&mut words)? {
            "type" => {
                let id = hex(next(&mut words)?)?;
                self.types.insert(id, without_library_paths(&rest(words)).into());
            }
            "root" => self.add_root(words)?,
            "object" => self.add_object(words)?,
            "end" => return decimal(next(&mut words)?).map(Some),
            other => bail!("'{other}' is no kind of line"),
        }
        Ok(None)
    }

    fn add_root(&mut self, mut words: SplitWhitespace<'_>) -> Result<()> {
        let (target, kind) = (Address(hex(next(&mut words)?)?), next(&mut words)?);
        let name = match kind {
            "named" => rest(words),
            "scoped" => "(a Ref with no name)".into(),
            "owned" => "(a Root or pin with no name)".into(),
            "collector" => "(the collector: finalizers, queues or the root table)".into(),
            "stack" => {
                let (mutator, slot) = (decimal(next(&mut words)?)?, decimal(next(&mut words)?)?);
                format!("(slot {slot} of value stack {mutator})")
            }
            other => bail!("'{other}' is no kind of root"),
        };
        self.roots.push((kind == "named", name, target));
        Ok(())
    }

    fn add_object(&mut self, mut words: SplitWhitespace<'_>) -> Result<()> {
        let (address, id) = (Address(hex(next(&mut words)?)?), hex(next(&mut words)?)?);
        let type_name = self.types.get(&id).context("no line before it names its type")?.clone();
        let bytes = decimal(next(&mut words)?)?.into();
        let strong = words.filter(|word| !word.contains('~')).map(|word| {
            let (slot, target) = word.split_once(':').context("a reference has no slot")?;
            Ok((decimal(slot)?, Address(hex(target)?)))
        });
        let object = Object { address, type_name, bytes, references: Vec::new() };
        self.objects.push((object, strong.collect::<Result<_>>()?));
        Ok(())
    }

    fn finish(mut self, count: u32) -> Result<Snapshot> {
        let found = self.objects.len();
        ensure!(found == count as usize, "lines are lost: it has {found} objects of {count}");
        let addresses = self.objects.iter().map(|(object, _)| object.address);
        let ids: HashMap<_, _> = addresses.zip((0..).map(ObjectId)).collect();
        let find = |at| ids.get(&at).copied().with_context(|| format!("it has no object at {at}"));
        self.roots.sort_by_key(|&(is_named, ..)| !is_named);
        let roots =
            self.roots.into_iter().map(|(_, name, at)| Ok(Root { name, target: find(at)? }));
        let objects = self.objects.into_iter().map(|(object, references)| {
            let references = references.into_iter().map(|(slot, at)| Ok((slot, find(at)?)));
            Ok(Object { references: references.collect::<Result<_>>()?, ..object })
        });
        Ok(Snapshot {
            roots: roots.collect::<Result<_>>()?,
            objects: objects.collect::<Result<_>>()?,
        })
    }
}
