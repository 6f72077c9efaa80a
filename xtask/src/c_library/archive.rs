//! Turning Rust's static library into one that defines only g1gc's names.
//!
//! Rust's has its own `memcpy`, `strlen`, `sin` and hundreds more, which take the place of the C
//! library's if it comes first on the linker's command line.

use crate::{cross, process::Run};
use anyhow::Result;
use object::{Object, ObjectSymbol, read::archive::ArchiveFile};
use std::{fs, io::Write, process::Command};

const PREFIX: &str = "g1gc_";
const MAGIC: &[u8] = b"!<arch>\n";
const HEADER_BYTES: usize = 60;

/// Whether an object's names give way to another's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Strong,
    Weak,
}

fn members(archive: &[u8]) -> Result<Vec<&[u8]>> {
    ArchiveFile::parse(archive)?.members().map(|member| Ok(member?.data(archive)?)).collect()
}

/// Only ELF objects can be [sealed](seal).
pub fn is_elf(archive: &[u8]) -> Result<bool> {
    Ok(members(archive)?.iter().all(|member| member.starts_with(b"\x7fELF")))
}

fn defined_names(object: &[u8]) -> Result<Vec<String>> {
    let object = object::File::parse(object)?;
    let defined = object.symbols().filter(|symbol| symbol.is_global() && !symbol.is_undefined());
    defined.map(|symbol| Ok(symbol.name()?.to_owned())).collect()
}

/// The names that a linker can find in an archive.
pub fn exports(archive: &[u8]) -> Result<Vec<String>> {
    Ok(members(archive)?.into_iter().map(defined_names).collect::<Result<Vec<_>>>()?.concat())
}

/// One object with all that g1gc's functions need from `archive`, and no other names than theirs.
pub fn seal(archive: &[u8], binding: Binding) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let [input, output] = ["rust.a", "sealed.o"].map(|name| scratch.path().join(name));
    fs::write(&input, archive)?;
    let mut ours = exports(archive)?;
    ours.retain(|name| name.starts_with(PREFIX));

    // Each function keeps its own section, for the program's linker to drop.
    let mut link = Command::new(cross::linker()?);
    link.args(["-flavor", "gnu", "--relocatable", "--unique", "--gc-sections", "--strip-debug"]);
    link.args(ours.iter().map(|name| format!("--undefined={name}")));
    link.arg(&input).arg("-o").arg(&output).run()?;

    let mut edit = cross::objcopy()?;
    edit.args(["--remove-section=.llvmbc", "--remove-section=.llvmcmd"]);
    edit.args(ours.iter().map(|name| format!("--keep-global-symbol={name}")));
    if binding == Binding::Weak {
        edit.args(ours.iter().map(|name| format!("--weaken-symbol={name}")));
    }
    edit.arg(&output).run()?;
    Ok(fs::read(output)?)
}

/// An archive in the GNU format. A linker takes a name from the first member that has it.
pub fn write(members: &[(&str, Vec<u8>)]) -> Result<Vec<u8>> {
    let names = members.iter().map(|(_, object)| defined_names(object));
    let names = names.collect::<Result<Vec<_>>>()?;
    // The index: a count, the offset of each name's member, and the names.
    let texts: String = names.iter().flatten().map(|name| format!("{name}\0")).collect();
    let count = names.iter().flatten().count();
    let room = |bytes: usize| HEADER_BYTES + bytes.next_multiple_of(2);
    let mut offset = MAGIC.len() + room(4 + 4 * count + texts.len());
    let mut index = u32::try_from(count)?.to_be_bytes().to_vec();
    for ((_, object), names) in members.iter().zip(&names) {
        index.extend(u32::try_from(offset)?.to_be_bytes().repeat(names.len()));
        offset += room(object.len());
    }
    index.extend(texts.bytes());

    let mut archive = MAGIC.to_vec();
    for (name, bytes) in [&("", index)].into_iter().chain(members) {
        let (name, size) = (format!("{name}/"), bytes.len());
        writeln!(archive, "{name:<16}{:<12}{:<6}{:<6}{:<8}{size:<10}`", 0, 0, 0, 644)?;
        archive.extend(bytes);
        archive.resize(archive.len().next_multiple_of(2), b'\n');
    }
    Ok(archive)
}
