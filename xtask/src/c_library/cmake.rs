//! Building the C programs that use the library.

use crate::{
    install,
    process::{self, Run},
};
use anyhow::Result;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// Builds the CMake project in the directory `source` of the checkout, and gives its build tree.
pub fn build(source: &str, definitions: &[String]) -> Result<PathBuf> {
    build_targets(source, definitions, &["all"])
}

fn build_targets(source: &str, definitions: &[String], targets: &[&str]) -> Result<PathBuf> {
    install::program("cmake", &["cmake"])?;
    install::program("make", &["make"])?;
    let tree = process::target_dir().join("cmake").join(source);
    // Two builds in one tree would spoil each other's files.
    fs::create_dir_all(&tree)?;
    let turn = fs::File::create(tree.join("lock"))?;
    turn.lock()?;
    configure(source, &tree, definitions).read()?;
    let mut build = Command::new("cmake");
    build.arg("--build").arg(&tree).args(["--parallel", "2", "--target"]).args(targets).read()?;
    Ok(tree)
}

/// The command that sets up a build tree.
pub fn configure(source: &str, tree: &Path, definitions: &[String]) -> Command {
    let mut command = Command::new("cmake");
    command.arg("-S").arg(process::root().join(source)).arg("-B").arg(tree);
    command.args(definitions.iter().map(|definition| format!("-D{definition}")));
    command
}

/// [`build`], for a project that is compiled for a Cortex-M.
pub fn build_firmware(source: &str, definitions: &[String]) -> Result<PathBuf> {
    build_firmware_targets(source, definitions, &["all"])
}

/// The same, for some of its targets.
pub fn build_firmware_targets(
    source: &str,
    definitions: &[String],
    targets: &[&str],
) -> Result<PathBuf> {
    let packages = ["gcc-arm-none-eabi", "libnewlib-dev", "libnewlib-arm-none-eabi"];
    install::program("arm-none-eabi-gcc", &packages)?;
    // The compiler repeats the name of a file that it cannot find.
    if Command::new("arm-none-eabi-gcc").arg("-print-file-name=libc.a").read()?.trim() == "libc.a" {
        install::debian("arm-none-eabi-gcc's C library", &packages)?;
    }
    build_targets(source, definitions, targets)
}
