//! Writes the memory map, which ends with the recipe's own script.

use std::{env, error::Error, fs, path::Path};

// The first 256 bytes of flash are for a boot loader, which the simulator skips.
const MAP: &str = "MEMORY {
    FLASH : ORIGIN = 0x10000100, LENGTH = 2048K - 0x100
    RAM : ORIGIN = 0x20000000, LENGTH = 264K
}
";

fn main() -> Result<(), Box<dyn Error>> {
    let in_ram = include_str!("../rp2040/g1gc-in-ram.x");
    let script = [MAP, if cfg!(feature = "from-flash") { "" } else { in_ram }].concat();
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("memory.x"), script)?;
    println!("cargo::rustc-link-search={out}");
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
