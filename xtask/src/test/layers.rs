//! Checks that the collector's imports run one way.

use super::all;
use crate::process;
use anyhow::{Context, Result, ensure};
use std::{fs, path::Path};

/// Each may use only itself and those after it.
const LAYERS: [&str; 6] = ["api", "cycle", "collectors", "policy", "memory", "base"];

pub fn imports() -> Result<()> {
    let entries = fs::read_dir(process::root().join("src"))?;
    all(entries.map(|entry| {
        let path = entry?.path();
        if path.ends_with("lib.rs") {
            return Ok(());
        }
        let rank = LAYERS.iter().position(|layer| path.ends_with(layer));
        check(&path, &LAYERS[rank.with_context(|| format!("{} is no layer", path.display()))?..], 1)
    }))
}

/// Checks a file or a directory whose module lies `depth` below the crate's root.
fn check(path: &Path, allowed: &[&str], depth: usize) -> Result<()> {
    if path.is_dir() {
        return all(fs::read_dir(path)?.map(|entry| {
            let path = entry?.path();
            check(&path, allowed, depth + usize::from(!path.ends_with("mod.rs")))
        }));
    }
    // The top layer may use everything, the root's exports too.
    if allowed == LAYERS {
        return Ok(());
    }
    all(reached(&fs::read_to_string(path)?, depth).iter().map(|name| {
        ensure!(allowed.contains(&name.as_str()), "{} uses crate::{name}", path.display());
        Ok(())
    }))
}

/// The names that `source` takes from the crate's root, apart from comments and its closing tests.
fn reached(source: &str, depth: usize) -> Vec<String> {
    let lines = source.lines().take_while(|line| *line != "mod tests {");
    let code: String = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.replace(&"super::".repeat(depth), "crate::");
    code.split("crate::").skip(1).flat_map(first_segments).collect()
}

/// The first segment of the path that `text` starts with, or of each path in its braces.
fn first_segments(text: &str) -> Vec<String> {
    let word = |text: &str| -> String {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || "_*".contains(c)).collect()
    };
    if !text.starts_with('{') {
        return vec![word(text)];
    }
    let (mut names, mut nesting) = (Vec::new(), 0);
    for (at, c) in text.char_indices() {
        nesting += i32::from(c == '{') - i32::from(c == '}');
        match (nesting, c) {
            (0, _) => break,
            (1, '{' | ',') => names.push(word(&text[at + 1..])),
            _ => {}
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

#[test]
fn every_way_to_the_root_is_seen() {
    let source = "/// [`crate::Gc`]\nuse crate::{\n base::{a, b},\n cycle::c,\n};\n\
                  use super::sibling;\nfn f() { super::super::api::g(crate::Heap) }";
    assert_eq!(reached(source, 2), ["base", "cycle", "api", "Heap"]);
}
