//! Plants one fault at a time in a scratch copy of the checkout, and runs the tests there.

use crate::process::{self, Run};
use anyhow::{Context, Result, ensure};
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};
use wait_timeout::ChildExt;

/// One fault, as a change to the text of one file.
pub struct Mutation {
    pub name: &'static str,
    /// From the top of the checkout.
    pub file: &'static str,
    /// It must occur exactly once.
    pub old: &'static str,
    pub new: &'static str,
    /// A part of the name of the tests that must notice. Empty for any test.
    pub tests: &'static str,
}

/// The tests to try mutations on.
pub struct Suite {
    /// Names the scratch copy.
    pub name: &'static str,
    /// A `cargo test` that selects and configures them.
    pub command: fn() -> Command,
    /// A test program that runs for longer hangs, which is a way to notice.
    pub limit: Duration,
}

impl Mutation {
    /// The file's text in the checkout at `root`, as it is and with the fault.
    fn apply(&self, root: &Path) -> Result<[String; 2]> {
        let Self { name, file, old, new, .. } = self;
        let text = fs::read_to_string(root.join(file))
            .with_context(|| format!("mutation '{name}' no longer applies: cannot read {file}"))?;
        let count = text.matches(old).count();
        ensure!(count == 1, "mutation '{name}' no longer applies: {file} has {count} of `{old}`");
        let faulty = text.replace(old, new);
        Ok([text, faulty])
    }
}

/// Fails unless the code still has the text that each mutation replaces. It builds nothing.
pub fn check(mutations: &[Mutation]) -> Result<()> {
    let errors = mutations.iter().filter_map(|mutation| mutation.apply(process::root()).err());
    let errors: Vec<String> = errors.map(|error| format!("{error:#}")).collect();
    ensure!(errors.is_empty(), errors.join("\n"));
    Ok(())
}

impl Suite {
    /// Tries the mutations that have `filter` in their name, and fails unless tests notice each.
    pub fn mutate(&self, mutations: &[Mutation], filter: &str) -> Result<()> {
        check(mutations)?;
        let chosen: Vec<_> = mutations.iter().filter(|it| it.name.contains(filter)).collect();
        if chosen.is_empty() {
            let names: Vec<_> = mutations.iter().map(|mutation| mutation.name).collect();
            let names = names.join("\n");
            return Err(process::bad_arguments(format!("no '{filter}' among these:\n{names}")));
        }
        let copy = self.home().join("checkout");
        mirror(process::root(), &copy)?;
        let (mut filters, programs) =
            (Vec::from_iter(chosen.iter().map(|it| it.tests)), self.build()?);
        filters.sort_unstable();
        filters.dedup();
        if let Some(failure) = self.first_failure(&programs, &filters)? {
            anyhow::bail!(
                "the tests fail with no mutation ({failure}): see {}",
                self.log().display()
            );
        }

        let mut missed = Vec::new();
        for mutation @ &Mutation { name, file, tests, .. } in chosen {
            let [sound, faulty] = mutation.apply(&copy)?;
            fs::write(copy.join(file), faulty)?;
            let programs =
                self.build().with_context(|| format!("mutation '{name}' does not build"))?;
            match self.first_failure(&programs, &[tests])? {
                Some(failure) => println!("caught  {name}: {failure}"),
                None => {
                    println!("MISSED  {name}");
                    missed.push(name);
                }
            }
            fs::write(copy.join(file), sound)?;
        }
        ensure!(missed.is_empty(), "no test noticed: {}", missed.join(", "));
        Ok(())
    }

    fn home(&self) -> PathBuf {
        process::target_dir().join("mutants").join(self.name)
    }

    /// What the last test program printed.
    fn log(&self) -> PathBuf {
        self.home().join("output.txt")
    }

    /// Gives each test program, and the directory to run it in. They are run directly, since
    /// ending cargo would not end one that hangs.
    fn build(&self) -> Result<Vec<(PathBuf, PathBuf)>> {
        let mut build = (self.command)();
        build.current_dir(self.home().join("checkout"));
        build.env("CARGO_TARGET_DIR", self.home().join("target"));
        build.args(["--quiet", "--no-run", "--message-format=json"]);
        // Not rendered as they come, since most mutations leave something unused.
        let output = build.output().with_context(|| format!("cannot start {}", build.quoted()))?;
        let (mut programs, mut errors) = (Vec::new(), String::from_utf8_lossy(&output.stderr));
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let Ok(message) = serde_json::from_str::<serde_json::Value>(line) else { continue };
            if let (Some(program), Some(manifest), true) = (
                message["executable"].as_str(),
                message["manifest_path"].as_str(),
                message["profile"]["test"] == true,
            ) {
                programs.push((program.into(), Path::new(manifest).with_file_name("")));
            } else if message["message"]["level"] == "error" {
                errors.to_mut().push_str(message["message"]["rendered"].as_str().unwrap_or(""));
            }
        }
        ensure!(output.status.success(), "{} failed:\n{errors}", build.quoted());
        programs.sort();
        Ok(programs)
    }

    fn first_failure(
        &self,
        programs: &[(PathBuf, PathBuf)],
        filters: &[&str],
    ) -> Result<Option<String>> {
        for (program, directory) in programs {
            let log = fs::File::create(self.log())?;
            let mut command = Command::new(program);
            command.current_dir(directory).arg("--nocapture").args(filters);
            command.env("RUST_BACKTRACE", "0").stdin(Stdio::null());
            let mut child = command.stderr(log.try_clone()?).stdout(log).spawn()?;
            let Some(status) = child.wait_timeout(self.limit)? else {
                child.kill()?;
                child.wait()?;
                return Ok(Some(format!("still running after {} s", self.limit.as_secs())));
            };
            if !status.success() {
                let output = String::from_utf8_lossy(&fs::read(self.log())?).into_owned();
                return Ok(Some(first_panic(&output).unwrap_or_else(|| status.to_string())));
            }
        }
        Ok(None)
    }
}

/// The thread, which is named after its test, and the first line of the message.
fn first_panic(output: &str) -> Option<String> {
    let mut lines = output.lines().skip_while(|line| !line.contains(" panicked at "));
    Some(format!("{}: {}", lines.next()?.split('\'').nth(1)?, lines.next()?))
}

/// Makes `copy` the same as `original`, less builds and history. Files that are the same already
/// keep their dates, so cargo rebuilds little.
fn mirror(original: &Path, copy: &Path) -> Result<()> {
    if !original.is_dir() {
        let bytes = fs::read(original).with_context(|| format!("cannot read {original:?}"))?;
        if !fs::read(copy).is_ok_and(|old| old == bytes) {
            fs::write(copy, bytes)?;
        }
        return Ok(());
    }
    fs::create_dir_all(copy)?;
    for entry in fs::read_dir(copy)? {
        let entry = entry?;
        match (original.join(entry.file_name()).exists(), entry.path()) {
            (true, _) => {}
            (false, stale) if stale.is_dir() => fs::remove_dir_all(stale)?,
            (false, stale) => fs::remove_file(stale)?,
        }
    }
    for entry in fs::read_dir(original)? {
        let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
        if name != ".git" && name != "target" && path != process::target_dir() {
            mirror(&path, &copy.join(name))?;
        }
    }
    Ok(())
}
