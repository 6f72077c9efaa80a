//! `package`: the crates as their users get them, built and run outside the checkout.

use crate::{
    board::{Board, Emulation},
    cross, install,
    process::{self, Run},
};
use anyhow::{Context, Result, ensure};
use serde_json::json;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

const CRATES: [&str; 4] = ["g1gc-derive", "g1gc", "g1gc-std", "g1gc-cli"];
const VERSION: &str = env!("CARGO_PKG_VERSION");
const BOARD: Board = Board::CortexM4;
const FIRMWARE_FILES: [&str; 5] =
    ["Cargo.toml", ".cargo/config.toml", "memory.x", "src/main.rs", "src/port.rs"];

/// Runs the README's example and the minimal firmware, from the packages and from git, and the
/// `g1gc` program as installed from git.
pub fn package() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let repository = git()?;
    for (origin, source) in [("packages", packages(scratch.path())?), ("git", repository.source())]
    {
        let home = scratch.path().join(origin);
        run_example(&format!("the README's example, from {origin}"), readme(&home, &source))?;
        run_example(&format!("the firmware, from {origin}"), firmware(&home, &source))?;
    }
    tool(scratch.path(), &repository)
}

/// The first of those runs alone. The others each compile the collector again.
pub fn briefly() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let example = readme(scratch.path(), &packages(scratch.path())?);
    run_example("the README's example, from packages", example)
}

/// Where a project gets the crates from.
struct Source {
    /// The keys of a dependency on any of them.
    keys: String,
    /// What else its manifest needs.
    patch: String,
}

/// Unpacks the output of `cargo package`, to stand in for the registry.
fn packages(scratch: &Path) -> Result<Source> {
    let mut package = process::cargo("package");
    package.args(["--quiet", "--allow-dirty", "--no-verify", "--exclude-lockfile"]);
    package.args(CRATES.map(|name| format!("--package={name}"))).run()?;
    let mut patch = String::from("[patch.crates-io]\n");
    // No project depends on the program.
    for name in CRATES.into_iter().filter(|&name| name != "g1gc-cli") {
        let archive = process::target_dir().join(format!("package/{name}-{VERSION}.crate"));
        Command::new("tar").arg("-xzf").arg(archive).current_dir(scratch).run()?;
        let path = json!(scratch.join(format!("{name}-{VERSION}")));
        patch += &format!("{name} = {{ path = {path} }}\n");
    }
    Ok(Source { keys: format!("version = \"{VERSION}\""), patch })
}

/// A commit that holds the working tree.
struct Repository {
    url: String,
    commit: String,
}

impl Repository {
    fn source(&self) -> Source {
        let keys = format!("git = {}, rev = \"{}\"", json!(self.url), self.commit);
        Source { keys, patch: String::new() }
    }
}

/// Commits the working tree to a scratch repository. The checkout's own may be shallow or behind.
fn git() -> Result<Repository> {
    install::program("git", &["git"])?;
    let repository = process::target_dir().join("package/g1gc.git");
    fs::create_dir_all(&repository)?;
    let git = |line: &str| {
        let mut git = Command::new("git");
        git.current_dir(process::root()).arg("--git-dir").arg(&repository);
        git.args("--work-tree=. -c user.name=xtask -c user.email=xtask@localhost".split(' '));
        git.env_remove("GIT_INDEX_FILE").args(line.split(' ')).read()
    };
    git("init --quiet")?;
    git("add --all")?;
    git("commit --quiet --allow-empty --no-verify --no-gpg-sign --message=Snapshot")?;
    let url = format!("file://{}", repository.display());
    Ok(Repository { url, commit: git("rev-parse HEAD")?.trim().into() })
}

/// Installs `g1gc`, and has it decode a capture and report on the log, far from the checkout.
fn tool(scratch: &Path, Repository { url, commit }: &Repository) -> Result<()> {
    let mut install = process::cargo("install");
    install.args(["--quiet", "--debug", "--locked", "--git", url, "--rev", commit, "g1gc-cli"]);
    for name in ["g1gc", "g1gc-cli"] {
        install.args(["--config", &format!("profile.dev.package.{name}.opt-level=0")]);
    }
    install.arg("--root").arg(scratch).arg("--target-dir").arg(process::target_dir().join("cross"));
    install.current_dir(scratch).run()?;
    let g1gc = |line: &str| {
        let mut g1gc = Command::new(scratch.join("bin/g1gc"));
        g1gc.args(line.split(' ')).current_dir(scratch).read()
    };
    for file in ["capture.bin", "firmware.elf"] {
        fs::copy(process::root().join("cli/tests/released").join(file), scratch.join(file))?;
    }
    fs::write(scratch.join("gc.log"), g1gc("decode capture.bin --elf firmware.elf")?)?;
    let summary = g1gc("report gc.log -o r.html")?;
    let pauses = summary.split_once(" pauses").context("the summary counts no pauses")?.0;
    let page = fs::read_to_string(scratch.join("r.html"))?;
    ensure!(page.contains(&format!("<dd>{pauses}</dd>")), "the page has other pauses");
    println!("g1gc, installed from git: {pauses} pauses");
    Ok(())
}

/// Builds the README's example, and gives the command that runs it.
fn readme(home: &Path, Source { keys, patch }: &Source) -> Result<Command> {
    let readme = fs::read_to_string(process::root().join("README.md"))?.replace('\r', "");
    let example = readme.split_once("```rust\n").and_then(|(_, rest)| rest.split_once("```"));
    let (example, _) = example.context("the README has no Rust example")?;
    let manifest = format!(
        "[package]\nname = 'readme'\nedition = '2024'\n[workspace]\n\
         [dependencies]\ng1gc = {{ {keys} }}\ng1gc-std = {{ {keys} }}\n{patch}"
    );
    let project = home.join("readme");
    write(&project.join("Cargo.toml"), &manifest)?;
    write(&project.join("src/main.rs"), example)?;
    let mut cargo = process::cargo("build");
    cargo.arg("--target-dir").arg(process::target_dir().join("cross"));
    Ok(Command::new(build(cargo, &project)?))
}

/// Builds a copy of `examples/firmware`, and gives the command that boots it.
fn firmware(home: &Path, Source { keys, patch }: &Source) -> Result<Command> {
    let project = home.join("firmware");
    for file in FIRMWARE_FILES {
        let mut text = fs::read_to_string(process::root().join("examples/firmware").join(file))?;
        if file == "Cargo.toml" {
            text = text.replace("path = \"../..\"", keys) + patch;
        }
        write(&project.join(file), &text)?;
    }
    let elf = build(cross::cargo_in_profile("build", BOARD.target(), "release")?, &project)?;
    BOARD.qemu(&elf, Emulation { cores: 1, icount: true }, &[])
}

fn write(path: &Path, text: &str) -> Result<()> {
    fs::create_dir_all(path.parent().expect("a file lies in its project"))?;
    Ok(fs::write(path, text)?)
}

fn build(mut cargo: Command, project: &Path) -> Result<PathBuf> {
    // Other people's crates stay at the versions that the checkout is tested with.
    fs::copy(process::root().join("Cargo.lock"), project.join("Cargo.lock"))?;
    process::build_executable(cargo.arg("--quiet").current_dir(project))
}

/// Runs a program that checks its own result and prints "N pauses".
fn run_example(what: &str, program: Result<Command>) -> Result<()> {
    let mut program = program.with_context(|| format!("cannot build {what}"))?;
    let (status, output) = program.capture(Duration::from_secs(300))?;
    ensure!(status.success(), "{what}, failed ({status})\n{output}");
    let pauses = output.trim().strip_suffix(" pauses").and_then(|count| count.parse::<u64>().ok());
    ensure!(pauses > Some(0), "{what}, reported no pause\n{output}");
    println!("{what}: {}", output.trim());
    Ok(())
}
