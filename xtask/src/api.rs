//! `api`: a snapshot of the published crates' public items, so that none changes by accident.

use crate::process::{self, Run};
use anyhow::{Context, Result, ensure};
use std::{collections::BTreeSet, fs, path::PathBuf};

const CRATES: [&str; 2] = ["g1gc", "g1gc-std"];

/// What the compiler implements by itself and the crates do not promise, unlike `Send` and `Sync`.
const INCIDENTAL: [&str; 4] = ["Freeze for", "Unpin for", "UnwindSafe for", "StructuralPartialEq"];

/// Rewrites the snapshots.
pub fn refresh() -> Result<()> {
    CRATES.iter().try_for_each(|name| Ok(fs::write(snapshot(name), items(name)?)?))
}

/// Fails, and shows the difference, unless the snapshots are current.
pub fn test() -> Result<()> {
    process::all(CRATES.map(|name| {
        let (promised, present) = (fs::read_to_string(snapshot(name))?, items(name)?);
        let [promised, present] = [&promised, &present].map(|it| BTreeSet::from_iter(it.lines()));
        let gone = promised.difference(&present).map(|item| format!("- {item}\n"));
        let new = present.difference(&promised).map(|item| format!("+ {item}\n"));
        let changes: String = gone.chain(new).collect();
        ensure!(
            changes.is_empty(),
            "{changes}the API of {name} has changed; if that is meant, run `cargo xtask api`"
        );
        Ok(())
    }))
}

fn snapshot(name: &str) -> PathBuf {
    process::root().join(format!("tests/api/{name}.txt"))
}

/// The crate's public items with all features on, one to a line.
fn items(name: &str) -> Result<String> {
    let mut rustdoc = process::cargo("rustdoc");
    // Stable rustdoc writes JSON only under this variable.
    rustdoc.env("RUSTC_BOOTSTRAP", "1");
    // Build scripts watch the variable, and would rebuild the usual directory at every change.
    let target_dir = process::target_dir().join("api");
    rustdoc.args(["--quiet", "--lib", "--all-features", "--package", name]);
    rustdoc.arg("--target-dir").arg(&target_dir);
    rustdoc.args(["--", "-Zunstable-options", "--output-format=json"]).run()?;
    let json = target_dir.join(format!("doc/{}.json", name.replace('-', "_")));
    let api =
        public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build().context(
            concat!("the snapshot needs the rustdoc of Rust ", env!("CARGO_PKG_RUST_VERSION")),
        )?;
    let lines = api.items().map(|item| format!("{item}\n"));
    Ok(lines.filter(|line| !INCIDENTAL.iter().any(|name| line.contains(name))).collect())
}
