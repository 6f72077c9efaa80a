//! The Scheme example as a user starts it. Its own tests cover the language.

use super::all;
use crate::{outcome::attempt, process};
use anyhow::{Result, ensure};
use std::fs;

const PLACES: [&str; 2] = ["run -Xmx128k", "qemu cortex-m4"];

pub fn programs() -> Result<()> {
    let example = process::root().join("examples/scheme");
    let read = |name: &str| fs::read_to_string(example.join(name));
    // Each case is a program, options, an exit status, and what the output ends with.
    let mut cases = Vec::new();
    for name in ["lists", "closures", "vectors"] {
        let [program, output] = ["scm", "out"].map(|kind| read(&format!("programs/{name}.{kind}")));
        cases.push((program?, "", 0, output?));
    }
    // As one program, which works because the line that redefines `map` is the last.
    let values = read("tests/values.txt")?;
    let values = values.lines().filter_map(|line| line.split_once(" ==> "));
    let (program, output) = values.map(|(form, value)| (format!("(write {form})"), value)).unzip();
    cases.push((program, "--stress", 0, output));
    let errors = [
        ("(car", 1, "the file ends inside the form that begins here\n"),
        ("(frob)", 1, ":1: unbound name: frob\n"),
        ("(define (f) (+ (f))) (f)", 3, "an endless recursion?\n"),
    ];
    cases.extend(errors.map(|(program, code, end)| (program.into(), "", code, end.into())));

    all(PLACES.iter().flat_map(|place| {
        cases.iter().map(move |(program, options, code, end)| {
            let file = tempfile::NamedTempFile::new()?;
            fs::write(&file, program)?;
            let line = format!("{place} scheme {} {options}", file.path().display());
            let (status, output) = attempt(&line)?;
            ensure!(
                status.code() == Some(*code) && output.ends_with(end),
                "`cargo xtask {line}` ({status}) printed\n{output}\ninstead of\n{end}"
            );
            Ok(())
        })
    }))
}
