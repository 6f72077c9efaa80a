//! The Scheme example as a user starts it. Its own tests cover the language.

use crate::{
    launch::{CLASSIC, NEVER_YOUNG},
    outcome::attempt,
    process::{self, all},
};
use anyhow::{Result, ensure};
use std::fs;

const HOST: &str = "run -Xmx128k";
const BOARD: &str = "qemu cortex-m4";

pub fn programs() -> Result<()> {
    let example = process::root().join("examples/scheme");
    let read = |name: &str| fs::read_to_string(example.join(name));
    let mut checks = Vec::new();
    for name in ["lists", "closures", "vectors"] {
        let program = read(&format!("programs/{name}.scm"))?;
        let output = read(&format!("programs/{name}.out"))?;
        checks.extend([HOST, BOARD].map(|place| check(place, &program, 0, &output)));
        let modes = [CLASSIC, NEVER_YOUNG].map(|mode| format!("{HOST} {mode} --verify"));
        checks.extend(modes.map(|place| check(&place, &program, 0, &output)));
    }

    let (program, output) = (read("programs/closures.scm")?, read("programs/closures.out")?);
    checks.push(check(&format!("{HOST} --stress"), &program, 0, &output));

    // Stress under QEMU is too slow for the samples. These cases work as one program, because the
    // line that redefines `map` is the last.
    let values = read("tests/values.txt")?;
    let values = values.lines().filter_map(|line| line.split_once(" ==> "));
    let (program, output): (String, String) =
        values.map(|(form, value)| (format!("(write {form})"), value)).unzip();
    checks.push(check(&format!("{BOARD} --stress"), &program, 0, &output));

    let errors = [
        ("(car", 1, "the file ends inside the form that begins here\n"),
        ("(frob)", 1, ":1: unbound name: frob\n"),
        ("(define (f) (+ (f))) (f)", 3, "an endless recursion?\n"),
    ];
    for (program, code, message) in errors {
        checks.extend([HOST, BOARD].map(|place| check(place, program, code, message)));
    }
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
