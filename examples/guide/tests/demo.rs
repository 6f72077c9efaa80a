//! The program, as the guide starts it.

use std::{fs::File, io, process::Command};

#[test]
fn the_demo_prints_what_the_guide_says() -> io::Result<()> {
    let demo = File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/demo.tally"))?;
    let output = Command::new(env!("CARGO_BIN_EXE_tally")).stdin(demo).output()?;
    assert!(output.status.success(), "{output:?}");
    assert_eq!(String::from_utf8_lossy(&output.stdout), include_str!("../demo.out"));
    Ok(())
}
