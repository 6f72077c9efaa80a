//! Lets the linker find `device.x`, which cortex-m-rt's script includes.

fn main() {
    println!("cargo::rerun-if-changed=device.x");
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
}
