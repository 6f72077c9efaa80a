//! A Rust toolchain for each bare-metal target.
//!
//! An installed target comes first, then one that rustup can add. Failing both, Debian's compiler
//! builds `core` and `alloc` from Debian's sources, once, into a sysroot in the user's cache.

use crate::{
    install,
    process::{self, Run, on_path},
};
use anyhow::{Context, Result};
use std::{
    env,
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

/// The variable for a user's flags to the compiler. `RUSTFLAGS` would reach xtask's own build too.
const TARGET_FLAGS: &str = "G1GC_RUSTFLAGS";

const DEBIAN_PACKAGES: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];
const DEBIAN_CARGO: &str = "/usr/bin/cargo";
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";
const DEBIAN_CLIPPY: &str = "/usr/bin/cargo-clippy";
const DEBIAN_SOURCES: &str = "/usr/lib/rustlib/src/rust/library";

/// A cargo command (`build`, `check`, `clippy`, ..) for `target`, in the `firmware` profile.
///
/// It first sets up what the machine lacks. All such commands share one target directory.
pub fn cargo(subcommand: &str, target: &str) -> Result<Command> {
    cargo_in_profile(subcommand, target, "firmware")
}

/// [`cargo`], in another profile.
pub fn cargo_in_profile(subcommand: &str, target: &str, profile: &str) -> Result<Command> {
    let native = is_installed(target)? || (!sysroot_path(target).is_dir() && rustup_adds(target));
    let mut command = if native {
        process::cargo(subcommand)
    } else {
        with_sysroot(subcommand, target).with_context(|| {
            format!("no Rust for {target}; with rustup, run `rustup target add {target}`")
        })?
    };
    // Flags meant for the host would replace the target's own.
    command.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS");
    if let Ok(flags) = env::var(TARGET_FLAGS) {
        add_flags(&mut command, target, flags.split_whitespace());
    }
    command.args(["--profile", profile, "--target", target]);
    command.arg("--target-dir").arg(process::target_dir().join("cross"));
    Ok(command)
}

/// Cargo joins these to the target's other flags.
fn add_flags<'a>(cargo: &mut Command, target: &str, flags: impl IntoIterator<Item = &'a str>) {
    let flags = serde_json::Value::from_iter(flags);
    cargo.arg("--config").arg(format!("target.\"{target}\".rustflags={flags}"));
}

fn rustc_print(arguments: &[&str]) -> Result<PathBuf> {
    Ok(Command::new("rustc").arg("--print").args(arguments).read()?.trim().into())
}

fn is_installed(target: &str) -> Result<bool> {
    Ok(rustc_print(&["target-libdir", "--target", target])?.is_dir())
}

fn rustup_adds(target: &str) -> bool {
    if !install::allowed() || !on_path("rustup") {
        return false;
    }
    eprintln!("xtask: the target {target} is missing; running `rustup target add {target}`");
    let mut rustup = Command::new("rustup");
    rustup.args(["target", "add", target]).stderr(Stdio::null());
    let added = rustup.capture(Duration::from_secs(120)).is_ok_and(|(status, _)| status.success());
    if !added {
        eprintln!("xtask: rustup could not add it; using Debian's compiler instead");
    }
    added
}

/// Where the sysroot for `target` belongs. Libraries suit only the compiler that built them.
fn sysroot_path(target: &str) -> PathBuf {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    let version = Command::new(DEBIAN_RUSTC).arg("--version").read().unwrap_or_default();
    let version = version.split_whitespace().nth(1).unwrap_or("none");
    cache.unwrap_or_else(process::target_dir).join("g1gc").join(version).join(target)
}

fn debian_cargo(subcommand: &str) -> Command {
    // `cargo clippy` would find rustup's clippy.
    let mut command =
        Command::new(if subcommand == "clippy" { DEBIAN_CLIPPY } else { DEBIAN_CARGO });
    command.env("CARGO", DEBIAN_CARGO).env("RUSTC", DEBIAN_RUSTC).env_remove("LD_LIBRARY_PATH");
    command.current_dir(process::root()).arg(subcommand);
    command
}

fn with_sysroot(subcommand: &str, target: &str) -> Result<Command> {
    if ![DEBIAN_CARGO, DEBIAN_CLIPPY, DEBIAN_SOURCES].iter().all(|path| Path::new(path).exists()) {
        install::debian("Debian's Rust with its sources", &DEBIAN_PACKAGES)?;
    }
    let sysroot = sysroot_path(target);
    build_sysroot(target, &sysroot)?;
    let mut command = debian_cargo(subcommand);
    add_flags(&mut command, target, ["--sysroot", &sysroot.to_string_lossy()]);
    let variable = format!("CARGO_TARGET_{}_LINKER", target.replace(['-', '.'], "_"));
    command.env(variable.to_uppercase(), linker()?);
    Ok(command)
}

/// Debian's compiler has no linker for bare metal. Rustup's has one, and so has the `lld` package.
pub fn linker() -> Result<PathBuf> {
    llvm_tool("rust-lld", "ld.lld", "lld")
}

/// An objcopy that knows every target.
pub fn objcopy() -> Result<Command> {
    let mut objcopy = Command::new(llvm_tool("rust-objcopy", "llvm-objcopy", "llvm")?);
    // Rustup's does not find the compiler's LLVM by itself.
    objcopy.env("LD_LIBRARY_PATH", rustc_print(&["sysroot"])?.join("lib"));
    Ok(objcopy)
}

/// The tool that rustup calls `bundled`, or else Debian's `program`.
fn llvm_tool(bundled: &str, program: &str, package: &str) -> Result<PathBuf> {
    let bundled = rustc_print(&["target-libdir"])?.with_file_name("bin").join(bundled);
    let bundled = bundled.with_extension(env::consts::EXE_EXTENSION);
    if bundled.is_file() {
        return Ok(bundled);
    }
    install::program(program, &[package])?;
    Ok(program.into())
}

fn build_sysroot(target: &str, sysroot: &Path) -> Result<()> {
    let scratch = sysroot.with_added_extension("build");
    fs::create_dir_all(sysroot.parent().expect("a sysroot lies in the cache"))?;
    let lock = File::create(sysroot.with_added_extension("lock"))?;
    lock.lock()?;
    if sysroot.is_dir() {
        return Ok(());
    }
    eprintln!("xtask: building core and alloc for {target} into {}", sysroot.display());
    fs::create_dir_all(scratch.join("src"))?;
    fs::write(scratch.join("src/lib.rs"), "#![no_std]\n")?;
    let manifest = "[package]\nname = 'empty'\nedition = '2024'\n[workspace]\n";
    fs::write(scratch.join("Cargo.toml"), manifest)?;
    debian_cargo("build")
        .current_dir(&scratch)
        .env("RUSTC_BOOTSTRAP", "1")
        // Firmware is linked with LTO, which needs the bitcode.
        .env("CARGO_ENCODED_RUSTFLAGS", "-Cembed-bitcode=yes")
        .args(["--quiet", "--release", "-Zbuild-std=core,alloc", "--target-dir", "target"])
        .args(["--target", target])
        .run()?;
    // The sysroot appears whole or not at all.
    let staged = scratch.join("sysroot");
    let home = staged.join("lib/rustlib").join(target);
    fs::create_dir_all(&home)?;
    fs::rename(scratch.join("target").join(target).join("release/deps"), home.join("lib"))?;
    fs::rename(staged, sysroot)?;
    Ok(fs::remove_dir_all(scratch)?)
}
