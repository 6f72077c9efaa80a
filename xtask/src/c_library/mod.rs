//! `c-library`: g1gc as a static library for C.

mod archive;
pub mod cmake;
pub mod firmware;
pub mod test;

use crate::{
    cross,
    process::{self, Run},
};
use anyhow::{Context, Result};
use archive::Binding;
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// The options of `cargo xtask c-library`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A Rust target, such as thumbv7em-none-eabi [default: the host's].
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Refuse foreign and stale pointers, stale roots, and another thread's mutator.
    #[arg(long)]
    checked: bool,
    /// Optimise for size, and leave out the option parser, the log, the verifier and workers.
    #[arg(long)]
    small: bool,
    /// Like --small, with one mutator, 128 roots, and by default the plan that only sweeps.
    #[arg(long)]
    lean: bool,
    /// Where to put libg1gc.a and g1gc.h [default: target/c/TRIPLE].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    fn is_small(&self) -> bool {
        self.small || self.lean
    }
}

/// Builds the library, and prints where it is.
pub fn build(args: &Args) -> Result<()> {
    let rustc_print = |what| Command::new("rustc").args(["--print", what]).read();
    let target = args.target.clone().map_or_else(|| rustc_print("host-tuple"), Ok)?;
    let target = target.trim();
    if !rustc_print("target-list")?.lines().any(|known| known == target) {
        let advice = "`rustc --print target-list` names them";
        return Err(process::bad_arguments(format!("no Rust target '{target}': {advice}")));
    }

    // The builds of a target leave their result under one name, so they take turns.
    let home = process::target_dir().join("c");
    let out = args.out.clone().unwrap_or_else(|| home.join(target));
    for directory in [&home, &out] {
        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
    }
    let turn = fs::File::create(home.join("lock"))?;
    turn.lock()?;

    let whole = fs::read(compile(args, target, if args.is_small() { "extras" } else { "full" })?)?;
    let library = if archive::is_elf(&whole)? {
        let mut members = Vec::new();
        if args.is_small() {
            // Some calls make the collector's own code larger, which the linker cannot undo. So a
            // copy without them comes first, and the whole one overrides it if a program needs
            // that.
            let core = fs::read(compile(args, target, "")?)?;
            members.push(("core.o", archive::seal(&core, Binding::Weak)?));
        }
        members.push(("g1gc.o", archive::seal(&whole, Binding::Strong)?));
        archive::write(&members)?
    } else {
        whole
    };
    let path = out.join(file_name(target, "g1gc")?);
    update(&library, &path)?;
    update(&fs::read(process::root().join("platform/c/include/g1gc.h"))?, &out.join("g1gc.h"))?;
    println!("{}", path.display());
    Ok(())
}

/// Has cargo build the library with the feature `part`, and gives its path.
fn compile(args: &Args, target: &str, part: &str) -> Result<PathBuf> {
    let profile = if args.is_small() { "small" } else { "firmware" };
    let mut cargo = cross::cargo_in_profile("build", target, profile)?;
    cargo.args(["--quiet", "--package", "g1gc-c", "--no-default-features", "--features", part]);
    cargo.args(["--features", if args.lean { "lean" } else { "" }]);
    cargo.args(["--features", if args.checked { "checked" } else { "" }]).run()?;
    let home = process::target_dir().join("cross").join(target).join(profile);
    Ok(home.join(file_name(target, "g1gc_c")?))
}

/// What a static library is called on `target`.
fn file_name(target: &str, library: &str) -> Result<String> {
    let mut rustc = Command::new("rustc");
    rustc.args(["-", "--print", "file-names", "--crate-type", "staticlib", "--target", target]);
    Ok(rustc.args(["--crate-name", library]).stdin(Stdio::null()).read()?.trim().into())
}

/// Leaves a file that is already right untouched, so that nothing is linked again.
fn update(bytes: &[u8], file: &Path) -> Result<()> {
    if fs::read(file).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    fs::write(file, bytes).with_context(|| format!("cannot write {}", file.display()))
}

#[test]
fn the_library_has_the_name_that_its_linker_expects() -> Result<()> {
    assert_eq!(file_name("x86_64-pc-windows-msvc", "g1gc_c")?, "g1gc_c.lib");
    assert_eq!(file_name("thumbv7em-none-eabi", "g1gc")?, "libg1gc.a");
    Ok(())
}
