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

pub fn mutants(args: &Args) -> Result<()> {
    SCENARIOS.mutate(MUTATIONS, args.filter.as_deref().unwrap_or(""))
}

const MUTATIONS: &[Mutation] = &[
    Mutation {
        name: "barrier: a store logs nothing",
        file: "src/memory/barrier.rs",
        old: "self.keep_alive(self.words.load(slot));",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "barrier: a bulk write logs nothing",
        file: "src/api/array.rs",
        old: "self.context.before_overwriting(span);",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "barrier: a bulk write marks no card",
        file: "src/api/array.rs",
        old: "self.context.after_writing(span);",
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
        old: "memory.marks.grey.insert(object.card());",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "marking: an overflowing stack loses the slots",
        file: "src/memory/marks.rs",
        old: "self.marks.grey.insert(object.card());",
        new: "",
        tests: "very_wide_and_very_deep",
    },
    Mutation {
        name: "marking: the remark leaves the logs with the mutators",
        file: "src/cycle/concurrent.rs",
        old: "context.satb.flush(runtime.memory);",
        new: "",
        tests: "objects_hidden_from_the_marker",
    },
    Mutation {
        name: "marking: ephemerons get one pass",
        file: "src/collectors/references.rs",
        old: "&& tracer.take_progress()",
        new: "&& false",
        tests: "a_chain_of_ephemerons",
    },
    Mutation {
        name: "marking: dead objects are not scrubbed",
        file: "src/collectors/scrub.rs",
        old: "is_untidy |= at != dead || !object.slots.is_empty();",
        new: "",
        tests: "a_cycle_goes_through",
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
        old: "Flags::KEPT | Flags::UNSCANNED",
        new: "Flags::KEPT",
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
        file: "src/cycle/young.rs",
        old: "in_place || regions[id].is_pinned()",
        new: "in_place",
        tests: "a_region_pinned",
    },
    Mutation {
        name: "adoption: no offsets are recorded",
        file: "src/collectors/adopt.rs",
        old: "offsets.record(object.span());",
        new: "",
        tests: "a_card_that_is_marked_before",
    },
    Mutation {
        name: "adoption: slots into the candidates are not recorded",
        file: "src/cycle/director.rs",
        old: "progress.phase() >= Phase::Choose || memory.pool.has_humongous()",
        new: "false",
        tests: "slots_that_turn_old",
    },
    Mutation {
        name: "compaction: a hash gets no room",
        file: "src/collectors/compact.rs",
        old: "if open.start == object.at { object.bytes } else { object.moved_bytes() }",
        new: "object.bytes",
        tests: "objects_of_many_sizes",
    },
    Mutation {
        name: "compaction: the offset table is not rebuilt",
        file: "src/collectors/compact.rs",
        old: "offsets.record(placed);",
        new: "",
        tests: "objects_of_many_sizes",
    },
    Mutation {
        name: "compaction: the dead stay in a pinned region",
        file: "src/collectors/compact.rs",
        old: "words.bury(object.span());",
        new: "",
        tests: "the_dead_around_a_pinned",
    },
    Mutation {
        name: "compaction: references that read as cleared come back",
        file: "src/cycle/full.rs",
        old: "phase == Phase::References",
        new: "false",
        tests: "has_read_as_cleared",
    },
];
