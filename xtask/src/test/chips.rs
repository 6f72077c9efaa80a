//! The recipes of `examples/chips`, each against its chip's HAL.

use crate::{
    cross,
    process::{Run, all, cargo},
};
use anyhow::Result;

const RECIPES: [(&str, &str); 5] = [
    ("rp2040js", "thumbv6m-none-eabi"),
    ("rp2040", "thumbv6m-none-eabi"),
    ("rp2350", "thumbv8m.main-none-eabihf"),
    ("esp32c3", "riscv32imc-unknown-none-elf"),
    ("stm32h7", "thumbv7em-none-eabi"),
];

pub fn recipes() -> Result<()> {
    all(RECIPES.map(|(chip, target)| {
        let manifest = ["--manifest-path", &format!("examples/chips/{chip}/Cargo.toml")];
        cargo("fmt").args(manifest).arg("--check").run()?;
        let mut clippy = cross::cargo_in_profile("clippy", target, "release")?;
        clippy.args(manifest).args(["--locked", "--quiet", "--", "--deny", "warnings"]).run()
    }))
}
