//! Running other programs.

use anyhow::{Context, Result, bail, ensure};
use std::{
    env, fmt, fs,
    io::{self, Read},
    path::{Path, PathBuf},
    process::{ChildStdout, Command, ExitStatus, Stdio},
    thread,
    time::Duration,
};
use wait_timeout::ChildExt;

/// An error in what the user asked for. It makes the exit status 2.
#[derive(Debug)]
pub struct BadArguments(String);

impl fmt::Display for BadArguments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Makes a [`BadArguments`].
pub fn bad_arguments(message: impl Into<String>) -> anyhow::Error {
    anyhow::Error::msg(BadArguments(message.into()))
}

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the checkout")
}

/// Where builds and their results go.
pub fn target_dir() -> PathBuf {
    root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// The cargo that started this program, at the top of the checkout.
pub fn cargo(subcommand: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root()).arg(subcommand);
    command
}

/// Has cargo fetch the dependencies of the package in `directory`, and gives the sources of one.
pub fn crate_directory(directory: &str, name: &str) -> Result<PathBuf> {
    let mut metadata = cargo("metadata");
    metadata.args(["--format-version", "1", "--locked", "--manifest-path"]);
    let metadata = metadata.arg(Path::new(directory).join("Cargo.toml")).read()?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == name);
    let home = package.and_then(|package| Path::new(package["manifest_path"].as_str()?).parent());
    home.map(Into::into).with_context(|| format!("cargo does not know the {name} crate"))
}

/// Whether `program` is on the search path.
pub fn on_path(program: &str) -> bool {
    let file = format!("{program}{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|dir| dir.join(&file).is_file())
}

/// Ways to run a command, with errors that quote it.
pub trait Run {
    /// The program and its arguments, for a message.
    fn quoted(&self) -> String;

    /// Runs to the end, and fails unless the program succeeds.
    fn run(&mut self) -> Result<()>;

    /// Like [`run`](Self::run), and gives what the program printed.
    fn read(&mut self) -> Result<String>;

    /// Hands the program's output to `reader` as it comes, and ends the program after `limit`.
    fn watch<T: Send>(
        &mut self,
        limit: Duration,
        reader: impl FnOnce(ChildStdout) -> Result<T> + Send,
    ) -> Result<(ExitStatus, T)>;

    /// Gives the program's status and output, and ends it after `limit`.
    fn capture(&mut self, limit: Duration) -> Result<(ExitStatus, String)> {
        self.watch(limit, |mut stdout| {
            let mut bytes = Vec::new();
            stdout.read_to_end(&mut bytes)?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        })
    }
}

impl Run for Command {
    fn quoted(&self) -> String {
        let words = [self.get_program()].into_iter().chain(self.get_args());
        format!("`{}`", words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" "))
    }

    fn run(&mut self) -> Result<()> {
        let status = self.status().with_context(|| format!("cannot start {}", self.quoted()))?;
        ensure!(status.success(), "{} failed ({status})", self.quoted());
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let output = self.stderr(Stdio::inherit()).output();
        let output = output.with_context(|| format!("cannot start {}", self.quoted()))?;
        ensure!(output.status.success(), "{} failed ({})", self.quoted(), output.status);
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    fn watch<T: Send>(
        &mut self,
        limit: Duration,
        reader: impl FnOnce(ChildStdout) -> Result<T> + Send,
    ) -> Result<(ExitStatus, T)> {
        let child = self.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
        let mut child = child.with_context(|| format!("cannot start {}", self.quoted()))?;
        let stdout = child.stdout.take().expect("stdout is piped");
        thread::scope(|scope| {
            let reading = scope.spawn(|| reader(stdout));
            let Some(status) = child.wait_timeout(limit)? else {
                child.kill()?;
                child.wait()?;
                bail!("{} timed out after {} s", self.quoted(), limit.as_secs());
            };
            let read = reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok((status, read))
        })
    }
}

/// Gives `run` a pipe that leads to this program's standard error. QEMU opens its own by name for the
/// x86_64 board, which it could not do with a socket or with another user's terminal.
pub fn with_piped_errors<T>(run: impl FnOnce(Stdio) -> Result<T>) -> Result<T> {
    let (mut reader, writer) = io::pipe()?;
    thread::scope(|scope| {
        scope.spawn(move || io::copy(&mut reader, &mut io::stderr()));
        run(writer.into())
    })
}

/// Runs a `cargo build` of one program, and gives the program's path.
pub fn build_executable(build: &mut Command) -> Result<PathBuf> {
    let messages = build.arg("--message-format=json-render-diagnostics").read()?;
    let executable = messages.lines().rev().find_map(|line| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    });
    executable.with_context(|| format!("{} built no program", build.quoted()))
}

/// Copies a program to where the next build will not replace it, and gives the copy's path.
pub fn keep(program: &Path, name: &str) -> Result<PathBuf> {
    let home = target_dir().join("programs");
    fs::create_dir_all(&home)?;
    // Renamed into place, since another xtask may be running the last copy.
    let draft = home.join(format!("{name}.{}", std::process::id()));
    fs::copy(program, &draft)?;
    let path = home.join(name).with_extension(env::consts::EXE_EXTENSION);
    fs::rename(draft, &path)?;
    Ok(path)
}

/// Makes all of the checks, and reports all that failed.
pub fn all(checks: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let errors = checks.into_iter().filter_map(Result::err).map(|error| format!("{error:#}"));
    let mut errors: Vec<String> = errors.collect();
    errors.dedup();
    if errors.is_empty() { Ok(()) } else { bail!(errors.join("\n")) }
}
