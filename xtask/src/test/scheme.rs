//! The Scheme example on a board. Its own tests cover the language, on the host.

use crate::{
    outcome::attempt,
    process::{self, all},
};
use anyhow::{Result, ensure};
use std::fs;

const BOARD: &str = "qemu cortex-m4";

pub fn programs() -> Result<()> {
    let example = process::root().join("examples/scheme");
    let read = |name: &str| fs::read_to_string(example.join(name));
    let mut checks = Vec::new();
    for name in ["lists", "closures", "vectors"] {
        let program = read(&format!("programs/{name}.scm"))?;
        let output = read(&format!("programs/{name}.out"))?;
        checks.push(check(BOARD, &program, 0, &output));
    }

    // Stress under QEMU is slow, so it gets a third of the cases. They work as one program, because
    // the line that redefines `map` is the last.
    let values = read("tests/values.txt")?;
    let values = values.lines().filter_map(|line| line.split_once(" ==> ")).step_by(3);
    let (program, output): (String, String) =
        values.map(|(form, value)| (format!("(write {form})"), value)).unzip();
    checks.push(check(&format!("{BOARD} --stress"), &program, 0, &output));

    let errors = [
        ("(car", 1, "the file ends inside the form that begins here\n"),
        ("(frob)", 1, ":1: unbound name: frob\n"),
        ("(define (f) (+ (f))) (f)", 3, "an endless recursion?\n"),
    ];
    checks.extend(errors.map(|(program, code, message)| check(BOARD, program, code, message)));
    all(checks)
}

/// The program must exit with `code`, and what it prints must have this `ending`.
fn check(place: &str, program: &str, code: i32, ending: &str) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, program)?;
    let line = format!("{place} scheme {}", file.path().display());
    let (status, output) = attempt(&line)?;
    ensure!(
        status.code() == Some(code) && output.ends_with(ending),
        "`cargo xtask {line}` ({status}) printed\n{output}\ninstead of\n{ending}"
    );
    Ok(())
}
