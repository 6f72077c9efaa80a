//! `mutants`: small faults in the collector, each of which a scenario must notice.

use crate::{
    mutation::{Mutation, Suite},
    process,
};
use anyhow::Result;
use std::{process::Command, time::Duration};

/// The options of `cargo xtask mutants`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only the faults with this in their name.
    filter: Option<String>,
}

const SCENARIOS: Suite = Suite { name: "scenarios", command, limit: Duration::from_secs(300) };

/// Unoptimised, since each fault needs a build and then only one short test.
fn command() -> Command {
    let mut command = process::cargo("test");
    command.args(["--package", "g1gc", "--test", "scenarios"]);
    command.args(["--config", "profile.dev.package.g1gc.opt-level=0"]);
    command.args(["--config", "profile.dev.debug=false"]);
    command
}

/// Fails if the code has lost the text of some fault.
pub fn still_apply() -> Result<()> {
    crate::mutation::check(MUTATIONS)
}

pub fn mutants(args: &Args) -> Result<()> {
    SCENARIOS.mutate(MUTATIONS, args.filter.as_deref().unwrap_or(""))
}

const MUTATIONS: &[Mutation] = &[
    Mutation {
        name: "barrier: a store logs nothing",
        file: "src/memory/barrier.rs",
        old: "self.keep_alive(old.into());",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "barrier: a bulk write logs nothing",
        file: "src/api/array.rs",
        old: "self.locals.before_overwriting(span);",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "barrier: a bulk write marks no card",
        file: "src/api/array.rs",
        old: "self.locals.after_writing(to);",
        new: "",
        tests: "overlapping_copies",
    },
    Mutation {
        name: "barrier: only young targets are remembered",
        file: "src/memory/barrier.rs",
        old: "Flags::YOUNG.union(Flags::TRACKED)",
        new: "Flags::YOUNG",
        tests: "a_store_in_any_phase",
    },
    Mutation {
        name: "barrier: a weak read does not keep its object",
        file: "src/memory/barrier.rs",
        old: "self.keep_alive(value);",
        new: "",
        tests: "a_weak_read_keeps",
    },
    Mutation {
        name: "marking: an overflowing log loses the slots",
        file: "src/memory/satb.rs",
        old: "memory.turn_grey(object);",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "marking: an overflowing stack loses the slots",
        file: "src/collectors/mark.rs",
        old: "self.memory.turn_grey(object);",
        new: "",
        tests: "very_wide_and_very_deep",
    },
    Mutation {
        name: "marking: the remark leaves the logs with the mutators",
        file: "src/cycle/collections/handshake.rs",
        old: "locals.satb.flush(memory)",
        new: "()",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "marking: a key wakes none of its ephemerons",
        file: "src/memory/waiting.rs",
        old: "memory.turn_grey(ephemeron);",
        new: "",
        tests: "chain_of_ephemerons",
    },
    Mutation {
        name: "marking: new objects in holes get no marks",
        file: "src/memory/barrier.rs",
        old: "memory.marks.mark_new(objects);",
        new: "",
        tests: "medley::",
    },
    Mutation {
        name: "marking: no finalizer falls due",
        file: "src/cycle/collections/concurrent.rs",
        old: "Phase::References if references(runtime, cycle, budget, |entries| entries.clear)",
        new: "Phase::References",
        tests: "it_runs_once",
    },
    Mutation {
        name: "marking: soft references are kept in any order",
        file: "src/api/reference.rs",
        old: "self.locals.memory.references.soft.touch(self.locals.words, self.at)",
        new: "",
        tests: "read_last_outlive",
    },
    Mutation {
        name: "sweep: mutators keep the holes that it finds again",
        file: "src/cycle/runtime/mod.rs",
        old: "locals.holes.forget()",
        new: "()",
        tests: "medley::",
    },
    Mutation {
        name: "sweep: the marks stay",
        file: "src/collectors/sweep.rs",
        old: "memory.marks.bitmap.clear_regions(batch);",
        new: "",
        tests: "new_objects_take",
    },
    Mutation {
        name: "sweep: the bridge is taken for dead",
        file: "src/cycle/collections/handshake.rs",
        old: "memory.marks.bitmap.set(cycle.bridge);",
        new: "",
        tests: "medley::",
    },
    Mutation {
        name: "generations: a mutator keeps its holes beside eden",
        file: "src/cycle/runtime/plan.rs",
        old: "locals.holes.forget()",
        new: "()",
        tests: "a_mutator_that_had_holes",
    },
    Mutation {
        name: "generations: the rebuild records no offsets",
        file: "src/collectors/rebuild.rs",
        old: "offsets.record(object.span());",
        new: "",
        tests: "it_follows_a_program",
    },
    Mutation {
        name: "roots: a write leaves its group settled",
        file: "src/memory/roots/cell.rs",
        old: "self.group().unsettle();",
        new: "",
        tests: "a_few_of_many_roots",
    },
    Mutation {
        name: "roots: a write under the watermark goes unnoticed",
        file: "src/memory/stack.rs",
        old: "self.note_change(index);",
        new: "",
        tests: "a_deep_stack_may",
    },
    Mutation {
        name: "roots: a settled root anchors no region",
        file: "src/collectors/settle.rs",
        old: "memory.roots.anchored.insert(region.0);",
        new: "",
        tests: "roots::",
    },
    Mutation {
        name: "roots: nothing keeps a chunk alive",
        file: "src/memory/roots/growth.rs",
        old: "own.occupy(self, room.start.into())",
        new: "()",
        tests: "the_table_grows",
    },
    Mutation {
        name: "evacuation: a card that still points to a survivor is dropped",
        file: "src/collectors/copy.rs",
        old: "known == Slots::New || flags.contains(Flags::YOUNG)",
        new: "known == Slots::New && !flags.contains(Flags::YOUNG)",
        tests: "an_old_object_keeps",
    },
    Mutation {
        name: "evacuation: a full queue loses the object",
        file: "src/collectors/copy.rs",
        old: "self.overflow(at);",
        new: "",
        tests: "a_graph_that_overflows",
    },
    Mutation {
        name: "evacuation: a region that failed is not scanned",
        file: "src/collectors/copy.rs",
        old: "Flags::EVACUATION_FAILED | Flags::UNSCANNED",
        new: "Flags::EVACUATION_FAILED",
        tests: "any_copy_may_be",
    },
    Mutation {
        name: "evacuation: a coarse set forgets its regions",
        file: "src/memory/remset.rs",
        old: "|| self.head(set).regions != 0",
        new: "",
        tests: "the_arena_may_run_out",
    },
    Mutation {
        name: "evacuation: a grey humongous array is freed",
        file: "src/collectors/humongous.rs",
        old: "|| !is_in_snapshot",
        new: "|| true",
        tests: "one_that_is_grey",
    },
    Mutation {
        name: "evacuation: a pinned region is collected",
        file: "src/cycle/collections/young.rs",
        old: "all_stay || regions[id].is_pinned()",
        new: "all_stay",
        tests: "a_region_pinned",
    },
    Mutation {
        name: "evacuation: ephemerons get one pass",
        file: "src/collectors/references.rs",
        old: "|| !tracer.take_progress()",
        new: "|| true",
        tests: "a_chain_of_ephemerons",
    },
    Mutation {
        name: "compaction: a hash gets no room",
        file: "src/collectors/compact.rs",
        old: "bytes = object.moved_bytes();",
        new: "",
        tests: "objects_of_many_sizes",
    },
    Mutation {
        name: "compaction: the offset table is not rebuilt",
        file: "src/collectors/compact.rs",
        old: "chains.memory.offsets.record(Span::new(to, bytes));",
        new: "",
        tests: "objects_of_many_sizes",
    },
    Mutation {
        name: "compaction: objects slide over a pinned one",
        file: "src/collectors/slide.rs",
        old: "self.skip(fixed.start, fixed.end);\n        } else",
        new: "self.room.end = fixed.end;\n        } else",
        tests: "pins::",
    },
    Mutation {
        name: "compaction: references that read as cleared come back",
        file: "src/cycle/collections/full.rs",
        old: "phase == Phase::References",
        new: "false",
        tests: "has_read_as_cleared",
    },
];
