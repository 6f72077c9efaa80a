//! Hands the selected board's memory map to the linker of whichever firmware uses this crate.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=memory");
    if env::var("CARGO_CFG_TARGET_OS")? != "none" {
        return Ok(());
    }
    let features = env::var("CARGO_CFG_FEATURE")?;
    let maps = features.split(',').map(|feature| PathBuf::from(format!("memory/{feature}.x")));
    let [map] = &maps.filter(|map| map.exists()).collect::<Vec<_>>()[..] else {
        return Err("enable exactly one board feature of g1gc-boards, such as `riscv32`".into());
    };
    let script = match &*env::var("CARGO_CFG_TARGET_ARCH")? {
        "aarch64" => "INCLUDE memory.x\nINCLUDE image.ld\n",
        "riscv32" => "INCLUDE memory.x\nINCLUDE link.x\n",
        "x86_64" => "INCLUDE memory.x\n",
        // cortex-m-rt's script includes the map by itself.
        _ => "INCLUDE link.x\n",
    };
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::copy(map, out.join("memory.x"))?;
    let logs = features.split(',').any(|feature| feature == "defmt");
    fs::write(out.join("board.x"), [script, if logs { "INCLUDE defmt.x\n" } else { "" }].concat())?;
    println!("cargo::rustc-link-search={}", out.display());
    // A linker reads a library that is not an object file as a script. Unlike a link argument,
    // a library reaches the crates that depend on this one, so that they need no build script.
    println!("cargo::rustc-link-lib=static:-bundle,+verbatim=board.x");
    Ok(())
}
