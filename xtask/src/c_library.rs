//! `c-library`: g1gc as a static library for C, and building C programs that use it.

use crate::{
    cross, install,
    process::{self, Run},
};
use anyhow::{Context, Result, ensure};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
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
    /// Where to put libg1gc.a and g1gc.h [default: target/c/TRIPLE].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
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
    let mut cargo = cross::cargo("build", target)?;
    cargo.args(["--quiet", "--package", "g1gc-c"]);
    cargo.args(["--features", if args.checked { "checked" } else { "" }]);

    // Both builds of a target leave their result under one name, so they take turns.
    let home = process::target_dir().join("c");
    let out = args.out.clone().unwrap_or_else(|| home.join(target));
    for directory in [&home, &out] {
        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
    }
    let turn = fs::File::create(home.join("lock"))?;
    turn.lock()?;
    cargo.run()?;
    let built = process::target_dir().join("cross").join(target).join("firmware/libg1gc_c.a");
    update(&built, &out.join("libg1gc.a"))?;
    update(&process::root().join("platform/c/include/g1gc.h"), &out.join("g1gc.h"))?;
    println!("{}", out.join("libg1gc.a").display());
    Ok(())
}

/// Leaves a copy that is already right untouched, so that nothing is linked again.
fn update(source: &Path, copy: &Path) -> Result<()> {
    let bytes = fs::read(source).with_context(|| format!("cannot read {}", source.display()))?;
    if fs::read(copy).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    fs::write(copy, bytes).with_context(|| format!("cannot write {}", copy.display()))
}

/// Builds the CMake project in the directory `source` of the checkout, and gives its build tree.
pub fn cmake(source: &str, definitions: &[String]) -> Result<PathBuf> {
    install::program("cmake", &["cmake"])?;
    install::program("make", &["make"])?;
    let tree = process::target_dir().join("cmake").join(source);
    let mut configure = Command::new("cmake");
    configure.arg("-S").arg(process::root().join(source)).arg("-B").arg(&tree);
    configure.args(definitions.iter().map(|definition| format!("-D{definition}"))).read()?;
    Command::new("cmake").arg("--build").arg(&tree).args(["--parallel", "2"]).read()?;
    Ok(tree)
}

/// Runs the C tests on the host, against both builds.
pub fn test() -> Result<()> {
    const FATAL_STATUS: i32 = 70;
    let tree = cmake("platform/c/tests/host", &[])?;
    for (build, argument, code, says) in [
        ("plain", "plain", 0, ""),
        ("checked", "checked", 0, ""),
        ("manual", "", 0, ""),
        ("plain", "fatal", FATAL_STATUS, "was a root missed?"),
    ] {
        let mut test = Command::new(tree.join(format!("test-{build}")));
        let (status, output) = test.arg(argument).capture(Duration::from_secs(300))?;
        let passed = status.code() == Some(code) && output.contains(says);
        ensure!(passed, "{} failed ({status}):\n{output}", test.quoted());
    }
    Ok(())
}
