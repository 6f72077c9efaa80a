//! The runner as a program: on the host, or as firmware when built for a board.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
mod board;
#[cfg(not(target_os = "none"))]
mod host;
#[cfg(not(target_os = "none"))]
mod overruns;
#[cfg(not(target_os = "none"))]
mod timeline;
#[cfg(not(target_os = "none"))]
mod usage;

#[cfg(target_os = "none")]
g1gc_boards::entry!(board::main);

#[cfg(not(target_os = "none"))]
fn main() -> std::process::ExitCode {
    host::main().into()
}
