//! Building the C programs that use the library.

use crate::{
    install,
    process::{self, Run},
};
use anyhow::Result;
use std::{path::PathBuf, process::Command};

/// Builds the CMake project in the directory `source` of the checkout, and gives its build tree.
pub fn build(source: &str, definitions: &[String]) -> Result<PathBuf> {
    install::program("cmake", &["cmake"])?;
    install::program("make", &["make"])?;
    let tree = process::target_dir().join("cmake").join(source);
    let mut configure = Command::new("cmake");
    configure.arg("-S").arg(process::root().join(source)).arg("-B").arg(&tree);
    configure.args(definitions.iter().map(|definition| format!("-D{definition}"))).read()?;
    Command::new("cmake").arg("--build").arg(&tree).args(["--parallel", "2"]).read()?;
    Ok(tree)
}

/// [`build`], for a project that is compiled for a Cortex-M.
pub fn build_firmware(source: &str, definitions: &[String]) -> Result<PathBuf> {
    let packages = ["gcc-arm-none-eabi", "libnewlib-dev", "libnewlib-arm-none-eabi"];
    install::program("arm-none-eabi-gcc", &packages)?;
    // The compiler repeats the name of a file that it cannot find.
    if Command::new("arm-none-eabi-gcc").arg("-print-file-name=libc.a").read()?.trim() == "libc.a" {
        install::debian("arm-none-eabi-gcc's C library", &packages)?;
    }
    build(source, definitions)
}
