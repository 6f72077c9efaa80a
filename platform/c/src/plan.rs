//! The ways of collecting. Each is a symbol, so a linker drops those that a program does not name.

#![allow(non_upper_case_globals, reason = "these are C's names")]

/// A way of collecting, for `g1gc_setup`.
pub struct Plan(pub(crate) g1gc::Plan);

/// Marks and sweeps in short steps. Objects move only in a full collection. It is the smallest.
#[unsafe(no_mangle)]
pub static g1gc_plan_sweep: Plan = Plan(g1gc::Plan::SWEEP);

/// The same, and when the free space is too scattered, short pauses move objects out of the way.
#[cfg(any(feature = "extras", not(feature = "lean")))]
#[unsafe(no_mangle)]
pub static g1gc_plan_compact: Plan = Plan(g1gc::Plan::COMPACT);

/// G1 as published: every object starts young, and old garbage comes back only as whole regions.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub static g1gc_plan_classic: Plan = Plan(g1gc::Plan::CLASSIC);

/// The classic plan while most objects die young, and else the compact one.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub static g1gc_plan_adaptive: Plan = Plan(g1gc::Plan::ADAPTIVE);
