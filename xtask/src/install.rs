//! Installing the Debian packages that a machine lacks.

use crate::process::{Run, on_path};
use anyhow::{Context, Result, ensure};
use std::{
    env, io,
    process::Command,
    sync::{Mutex, PoisonError},
};

/// Set this variable to be told what to install, instead of having it installed.
const OPT_OUT: &str = "G1GC_NO_INSTALL";

/// Whether this program may install things.
pub fn allowed() -> bool {
    env::var_os(OPT_OUT).is_none()
}

/// Installs `packages`, unless `program` is already on the search path.
pub fn program(program: &str, packages: &[&str]) -> Result<()> {
    // Emulators start on several threads, and apt allows only one installation at a time.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    if on_path(program) { Ok(()) } else { debian(program, packages) }
}

/// Installs `packages` to get `what`, or fails with the command that would.
pub fn debian(what: &str, packages: &[&str]) -> Result<()> {
    let install = [&["install", "-y", "--no-install-recommends"], packages].concat();
    let advice = format!(
        "{what} is missing. On Debian, install it with:\n    \
         sudo apt-get update && sudo apt-get {}",
        install.join(" ")
    );
    ensure!(allowed() && on_path("apt-get") && is_root()?, advice);
    eprintln!("xtask: {what} is missing; installing {}", packages.join(", "));
    apt_get(&["update"]).and_then(|()| apt_get(&install)).context(advice)
}

fn is_root() -> Result<bool> {
    Ok(Command::new("id").arg("-u").read()?.trim() == "0")
}

fn apt_get(arguments: &[&str]) -> Result<()> {
    let mut apt = Command::new("apt-get");
    // Scripts read this program's stdout.
    apt.env("DEBIAN_FRONTEND", "noninteractive").stdout(io::stderr());
    apt.args(["-qq", "-o", "DPkg::Lock::Timeout=300"]).args(arguments).run()
}
