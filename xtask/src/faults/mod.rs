//! Faults to plant in the collector, to show that its tests can fail. `mutants` and `loom --mutate`
//! plant them.

mod loom;
mod plant;
mod scenarios;

pub use loom::MUTATIONS as FOR_LOOM;
pub use plant::Suite;
pub use scenarios::MUTATIONS as FOR_SCENARIOS;

/// Fails if the code has lost the text of some fault.
pub fn still_apply() -> anyhow::Result<()> {
    crate::process::all([FOR_SCENARIOS, FOR_LOOM].map(plant::check))
}
