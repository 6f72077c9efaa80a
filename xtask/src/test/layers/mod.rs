//! Checks that imports run one way: down the collector's layers, and in no circle in any crate.
//!
//! Modules are compared with their siblings. A path counts as an import between the two modules
//! where its source and its target part ways, so a folder stands for all that is in it. A module
//! and its own children are one unit, and may use each other. A name that is taken through a
//! re-export counts where it is declared, so a parent cannot hide a circle among its children.

mod graph;
mod paths;

use crate::process::{self, Run, all};
use anyhow::{Result, bail, ensure};
use graph::{Crate, Import};
use std::{collections::BTreeSet, fs, path::Path};

/// The modules of the collector. Each may use only those after it.
const LAYERS: [&str; 8] = ["api", "plan", "run", "observe", "trace", "pace", "heap", "base"];

pub fn imports() -> Result<()> {
    let read = |file: &Path| fs::read_to_string(process::root().join(file)).ok();
    let collector = Crate::load(Path::new("src/lib.rs"), &read)?;
    let layers = check_order(&collector, "crate", &LAYERS);
    let circles = crate_roots()?.into_iter().map(|root| {
        check_circles(&Crate::load(Path::new(&root).strip_prefix(process::root())?, &read)?)
    });
    all([layers].into_iter().chain(circles))
}

/// The first file of each library, program, example and test in the workspace.
fn crate_roots() -> Result<BTreeSet<String>> {
    let metadata = process::cargo("metadata").args(["--no-deps", "--format-version=1"]).read()?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let targets = packages.filter_map(|package| package["targets"].as_array()).flatten();
    let roots: BTreeSet<_> =
        targets.filter_map(|target| target["src_path"].as_str()).map(String::from).collect();
    ensure!(!roots.is_empty(), "cargo lists no crate");
    Ok(roots)
}

fn check_order(source: &Crate, parent: &str, order: &[&str]) -> Result<()> {
    let children = source.children(parent);
    ensure!(
        children == order.iter().copied().collect(),
        "{parent} has the modules {children:?}, and the layers are {order:?}"
    );
    let rank = |module: &str| order.iter().position(|name| format!("{parent}::{name}") == module);
    all(source.imports().iter().map(|import| {
        ensure!(rank(&import.from) <= rank(&import.to), "{import}, which is a higher layer");
        Ok(())
    }))
}

fn check_circles(source: &Crate) -> Result<()> {
    let imports = source.imports();
    let circular = imports.iter().filter(|import| leads(&imports, &import.to, &import.from));
    let lines: Vec<_> = circular.map(|import| format!("  {import}")).collect();
    if !lines.is_empty() {
        bail!("these imports form a circle:\n{}", lines.join("\n"));
    }
    Ok(())
}

/// Whether a chain of imports leads from one module to another.
fn leads(imports: &[Import], from: &str, to: &str) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
    while let Some(module) = pending.pop() {
        let used = imports.iter().filter(|it| it.from == module).map(|it| it.to.as_str());
        pending.extend(used.filter(|&next| seen.insert(next)));
    }
    seen.contains(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A crate with the modules `a`, `a::inner`, `b` and `c`.
    fn sample(inner: &str, b: &str, c: &str) -> Crate {
        let files = [
            (
                "lib.rs",
                "mod a; mod b; #[cfg_attr(unix, path = \"unix.rs\")] mod c; \
                 pub use a::inner::Deep as Shallow;",
            ),
            ("a/mod.rs", "pub mod inner; use inner::Deep;"),
            ("a/inner.rs", inner),
            ("b.rs", b),
            ("unix.rs", c),
        ];
        let read = |path: &Path| files.iter().find(|it| path == it.0).map(|it| it.1.to_owned());
        Crate::load(Path::new("lib.rs"), &read).unwrap()
    }

    #[test]
    fn a_circle_is_found_however_it_is_spelled() {
        for c in [
            "use crate::{a::{self, Other}};",
            "use super::a::*;",
            "use crate::Shallow;",
            "fn f() { crate::a::inner::g::<u8>() }",
            "macro_rules! m { () => { $crate::a::g() } }",
            "mod nested { use super::super::a::Other; }",
        ] {
            let source = sample("use super::super::b::B;", "use crate::c;", c);
            let error = check_circles(&source).expect_err(c).to_string();
            assert_eq!(error.lines().count(), 4, "{error}");
            assert!(error.contains("unix.rs: crate::c uses crate::a"), "{error}");
        }
    }

    #[test]
    fn parents_comments_strings_and_tests_make_no_circle() {
        let c = "/// [`crate::a`]\nconst S: &str = \"crate::a\";\n\
                 #[cfg(test)] mod tests { use crate::a; }";
        check_circles(&sample("use super::Other; use crate::b;", "use crate::c;", c)).unwrap();
    }

    #[test]
    fn an_upward_import_or_an_unlisted_module_breaks_the_order() {
        let source = sample("use crate::b;", "", "");
        check_order(&source, "crate", &["a", "b", "c"]).unwrap();
        let error = check_order(&source, "crate", &["b", "a", "c"]).unwrap_err().to_string();
        assert_eq!(error, "a/inner.rs: crate::a uses crate::b, which is a higher layer");
        check_order(&source, "crate", &["a", "b"]).unwrap_err();
    }
}
