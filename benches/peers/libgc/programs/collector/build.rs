//! Compiles the set-up that the workloads in C use too, and links libgc.

fn main() {
    cc::Build::new().file("../../heap.c").compile("heap");
    println!("cargo::rustc-link-lib=gc");
    println!("cargo::rerun-if-changed=../../heap.c");
    println!("cargo::rerun-if-changed=../../heap.h");
}
