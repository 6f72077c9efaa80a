//! `size`: the flash and the stack that the collector adds to a Cortex-M4 firmware.

use crate::{
    board::{Board, Emulation},
    cross,
    process::{self, Run},
};
use anyhow::{Context, Result, ensure};
use object::{
    Object, ObjectSymbol, SymbolKind,
    elf::PT_LOAD,
    read::elf::{ElfFile32, ProgramHeader},
};
use serde::Serialize;
use std::{
    cmp::Reverse,
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

const BOARD: Board = Board::CortexM4;
const PACKAGE: &str = "g1gc-footprint";

/// The options of `cargo xtask size`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// End with a line of JSON.
    #[arg(long)]
    json: bool,
    /// What the firmware is optimised for.
    #[arg(long, value_enum, default_value = "size")]
    optimise: Optimise,
    /// With the plan that only sweeps, and without roots that grow.
    #[arg(long)]
    lean: bool,
}

/// What a firmware is optimised for.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Optimise {
    /// `opt-level = "z"`, as in a firmware that is short of flash.
    Size,
    /// `opt-level = 3`, as in the benchmarks.
    Speed,
}

/// What the collector costs.
#[derive(Debug, Serialize)]
pub struct Footprint {
    /// The firmware's image, less that of one without the collector.
    pub flash_bytes: u64,
    /// The most stack in use, from creating the heap through every kind of collection.
    pub stack_bytes: u64,
    /// The flash, by where the code comes from. Inlined code counts for its caller.
    pub modules: BTreeMap<String, i64>,
}

/// Prints the footprint.
pub fn size(args: &Args) -> Result<()> {
    let footprint = measure(args.optimise, args.lean)?;
    let mut modules: Vec<_> = footprint.modules.iter().collect();
    modules.sort_by_key(|(_, bytes)| Reverse(**bytes));
    for (module, bytes) in modules {
        println!("{bytes:>7}  {module}");
    }
    println!(
        "{:>7}  bytes of flash\n{:>7}  bytes of stack",
        footprint.flash_bytes, footprint.stack_bytes
    );
    if args.json {
        println!("{}", serde_json::to_string(&footprint)?);
    }
    Ok(())
}

/// Builds the firmware without and with the collector, and runs it.
pub fn measure(optimise: Optimise, is_lean: bool) -> Result<Footprint> {
    let build =
        |feature| build(optimise, &format!("{feature},{}", if is_lean { "lean" } else { "" }));
    let baseline = build("")?;
    let without = flash_by_module(&baseline)?;
    let mut modules = flash_by_module(&build("collector")?)?;
    for (module, bytes) in without {
        *modules.entry(module).or_default() -= bytes;
    }
    modules.retain(|_, bytes| *bytes != 0);

    let mut qemu = BOARD.qemu(&build("check")?, Emulation { cores: 1, icount: true }, &[])?;
    let (status, output) = qemu.capture(Duration::from_secs(120))?;
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    let stack_bytes = output.trim().parse().context("the firmware printed no stack depth")?;
    Ok(Footprint { flash_bytes: modules.values().sum::<i64>().try_into()?, stack_bytes, modules })
}

fn build(optimise: Optimise, feature: &str) -> Result<PathBuf> {
    let profile = match optimise {
        Optimise::Size => "small",
        Optimise::Speed => "firmware",
    };
    let mut build = cross::cargo_in_profile("build", BOARD.target(), profile)?;
    build.args([
        "--quiet",
        "--package",
        PACKAGE,
        "--features",
        &format!("g1gc-boards/{BOARD},{feature}"),
    ]);
    process::build_executable(&mut build)
}

/// Accounts for every byte that is loaded from the image.
pub fn flash_by_module(path: &Path) -> Result<BTreeMap<String, i64>> {
    let bytes = fs::read(path)?;
    let elf = ElfFile32::<object::Endianness>::parse(&*bytes)?;
    let loaded =
        elf.elf_program_headers().iter().filter(|part| part.p_type(elf.endian()) == PT_LOAD);
    let total: i64 = loaded.map(|part| i64::from(part.p_filesz(elf.endian()))).sum();

    // By address, since merged functions have several names.
    let functions = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
    let functions = functions.filter(|symbol| symbol.size() > 0);
    let functions: BTreeMap<_, _> = functions.map(|symbol| (symbol.address(), symbol)).collect();
    let mut modules = BTreeMap::new();
    for function in functions.values() {
        let name = format!("{:#}", rustc_demangle::demangle(function.name()?));
        *modules.entry(module_of(&name)).or_default() += i64::try_from(function.size())?;
    }
    let rest = total - modules.values().sum::<i64>();
    modules.insert("constants and padding".into(), rest);
    Ok(modules)
}

/// The collector's layer and module that a function belongs to, or else its crate.
fn module_of(function: &str) -> String {
    let is_in_name = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    let is_name = |part: &&str| !part.is_empty() && part.chars().all(is_in_name);
    if let Some((_, path)) = function.split_once("g1gc::") {
        let parents = path.rsplit_once("::").map_or("", |(parents, _)| parents);
        return parents
            .split("::")
            .take_while(is_name)
            .take(2)
            .fold("g1gc".into(), |a, b| a + "::" + b);
    }
    match function.split_once("::") {
        Some((start, _)) => start.rsplit(|c| !is_in_name(c)).next().unwrap_or(start).into(),
        None => "compiler_builtins".into(),
    }
}

#[test]
fn functions_are_filed_under_their_modules() {
    for (function, module) in [
        ("g1gc::trace::mark::drain::step", "g1gc::trace::mark"),
        ("g1gc::heap::cards::Cards::scan", "g1gc::heap::cards"),
        ("g1gc::pace::plan", "g1gc::pace"),
        ("<g1gc::api::heap::Heap as core::ops::drop::Drop>::drop", "g1gc::api::heap"),
        ("core::ptr::drop_in_place<g1gc::api::heap::mutator::Mutator>", "g1gc::api::heap"),
        ("<u32 as core::fmt::Display>::fmt", "core"),
        ("__aeabi_memcpy", "compiler_builtins"),
    ] {
        assert_eq!(module_of(function), module);
    }
}
