//! Each board's start-up code and interrupt handlers, and its implementation of the traits in
//! `board`.

#[cfg(feature = "aarch64")]
mod aarch64;
#[cfg(target_arch = "arm")]
mod cortex_m;
#[cfg(feature = "cortex-m0")]
mod cortex_m0;
#[cfg(feature = "cortex-m33")]
mod cortex_m33;
#[cfg(feature = "cortex-m4")]
mod cortex_m4;
#[cfg(feature = "riscv32")]
mod riscv32;
#[cfg(feature = "x86_64")]
pub(crate) mod x86_64;
