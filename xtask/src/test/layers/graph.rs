//! A crate's tree of modules, and the imports between them.

use super::paths::{Child, Contents};
use anyhow::{Context, Result, anyhow};
use proc_macro2::TokenStream;
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::{Path, PathBuf},
};

/// A chain of re-exports is followed this far, so that one which names itself ends.
const MOST_REEXPORTS: u32 = 8;

/// A module's path, from `crate` on.
type Name = Vec<String>;
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

pub struct Crate {
    /// A module has more than one file if `cfg` chooses among them.
    modules: BTreeMap<Name, Vec<(PathBuf, Contents)>>,
}

/// `file`, which is in the module `from`, uses something in its sibling `to`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Import {
    pub from: String,
    pub to: String,
    file: PathBuf,
}

impl fmt::Display for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} uses {}", self.file.display(), self.from, self.to)
    }
}

impl Crate {
    /// Reads every module, whatever `cfg` it has.
    pub fn load(root: &Path, read: Read<'_>) -> Result<Self> {
        let mut source = Self { modules: BTreeMap::new() };
        let (file, tokens) = first_of([root.into()], read)?;
        source.add(vec!["crate".into()], &file, &root.with_file_name(""), tokens, read)?;
        Ok(source)
    }

    /// Adds a module whose children's files are in `folder`.
    fn add(
        &mut self,
        name: Name,
        file: &Path,
        folder: &Path,
        tokens: TokenStream,
        read: Read<'_>,
    ) -> Result<()> {
        let contents = Contents::of(tokens);
        for Child { name: child, body, files } in &contents.children {
            let (name, folder) = (child_of(&name, child), folder.join(child));
            if let Some(body) = body {
                self.add(name, file, &folder, body.clone(), read)?;
            } else if files.is_empty() {
                let (file, tokens) =
                    first_of([folder.with_extension("rs"), folder.join("mod.rs")], read)?;
                self.add(name, &file, &folder, tokens, read)?;
            } else {
                for path in files {
                    let (file, tokens) = first_of([file.with_file_name(path)], read)?;
                    self.add(name.clone(), &file, &file.with_file_name(""), tokens, read)?;
                }
            }
        }
        self.modules.entry(name).or_default().push((file.into(), contents));
        Ok(())
    }

    /// The children of `parent` that have files of their own.
    pub fn children(&self, parent: &str) -> BTreeSet<&str> {
        let parent = self.modules.iter().filter(|(name, _)| name.join("::") == parent);
        let children = parent.flat_map(|(_, files)| files).flat_map(|(_, it)| &it.children);
        children.filter(|child| child.body.is_none()).map(|child| child.name.as_str()).collect()
    }

    pub fn imports(&self) -> Vec<Import> {
        let mut imports = BTreeSet::new();
        let files =
            self.modules.iter().flat_map(|(name, files)| files.iter().map(move |it| (name, it)));
        for (name, (file, contents)) in files {
            for mention in contents.uses.iter().chain(&contents.mentions) {
                let Some(target) = self.resolve(name, &mention.segments, MOST_REEXPORTS) else {
                    continue;
                };
                // There is no such place if one module holds the other.
                if let Some(fork) = name.iter().zip(&target).position(|(a, b)| a != b) {
                    let [from, to] = [name, &target].map(|it| it[..=fork].join("::"));
                    imports.insert(Import { from, to, file: file.clone() });
                }
            }
        }
        imports.into_iter().collect()
    }

    /// The module that declares what `path` names in `module`. `None` if that is in another crate.
    fn resolve(&self, module: &Name, path: &[String], reexports: u32) -> Option<Name> {
        let mut at = module.clone();
        for (index, segment) in path.iter().enumerate() {
            let child = child_of(&at, segment);
            match segment.as_str() {
                "crate" => at.truncate(1),
                "super" => _ = at.pop(),
                _ if self.modules.contains_key(&child) => at = child,
                _ => {
                    let mut uses = self.modules.get(&at)?.iter().flat_map(|(_, it)| &it.uses);
                    let Some(used) = uses.find(|it| it.name == *segment) else {
                        return (index > 0).then_some(at);
                    };
                    let path = [&used.segments, &path[index + 1..]].concat();
                    return self.resolve(&at, &path, reexports.checked_sub(1)?);
                }
            }
        }
        Some(at)
    }
}

fn child_of(parent: &[String], child: &str) -> Name {
    [parent, &[child.into()]].concat()
}

/// The first of `files` that exists, and its tokens.
fn first_of<const N: usize>(files: [PathBuf; N], read: Read<'_>) -> Result<(PathBuf, TokenStream)> {
    let found = files.iter().find_map(|file| Some((file, read(file)?)));
    let (file, text) = found.with_context(|| format!("cannot read any of {files:?}"))?;
    Ok((file.clone(), text.parse().map_err(|error| anyhow!("{}: {error}", file.display()))?))
}
