//! What a firmware is asked to do, and its answer.

use crate::{
    FRAGMENTED, HOST_PROGRAMS, PROGRAMS, Program, driver::Driver, fill::fill,
    fragments::Fragmented, timeline::Timeline,
};
use core::{fmt, num::NonZeroU32};
use g1gc::{Error, Mutator};

/// A program, or one of the two other measurements.
#[derive(Clone, Copy, Debug)]
pub enum Task {
    /// `NAME`: runs a program.
    Run(&'static Program),
    /// `fill SIZE`: keeps byte arrays of this length until there is no room.
    Fill(u32),
    /// `full NAME`: times one full collection of this heap.
    Full(&'static Fragmented),
}

/// A task, and its sizes.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// What to do.
    pub task: Task,
    /// The block that the collector is to have, with its metadata.
    pub block_bytes: u32,
    /// About how much is to be alive.
    pub live_bytes: u32,
    /// The instructions of other work that the program does in each step, on RV32.
    pub think: u32,
    /// Where the random numbers start.
    pub seed: NonZeroU32,
}

/// What came of a [`Request`]. It is displayed as the fields of a JSON object, without the braces.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// Whether the task ended early for lack of memory.
    pub out_of_memory: bool,
    /// A program's checksum.
    pub checksum: u32,
    /// The readings that a program left in the timeline: one more than it has steps.
    pub readings: usize,
    /// The instructions of the full collection.
    pub instructions: u32,
    /// The arrays that fitted, or the objects that survived the full collection.
    pub objects: u32,
}

impl Request {
    /// Reads `TASK BLOCK_BYTES LIVE_BYTES THINK SEED`, and gives the rest of the line too.
    pub fn parse(mut line: &str) -> Option<(Self, &str)> {
        let mut next = || {
            let word;
            (word, line) = line.split_once(' ').unwrap_or((line, ""));
            word
        };
        let task = match next() {
            "fill" => Task::Fill(next().parse::<NonZeroU32>().ok()?.get()),
            "full" => {
                let name = next();
                Task::Full(FRAGMENTED.iter().find(|heap| heap.name == name)?)
            }
            name => Task::Run(PROGRAMS.iter().chain(HOST_PROGRAMS).find(|it| it.name == name)?),
        };
        let request = Self {
            task,
            block_bytes: next().parse().ok()?,
            live_bytes: next().parse().ok()?,
            think: next().parse().ok()?,
            seed: next().parse().ok()?,
        };
        Some((request, line))
    }

    /// The value stack that the mutator must have been offered before [`perform`](Self::perform).
    pub fn stack_slots(&self) -> usize {
        let slots = match self.task {
            Task::Run(program) => (program.stack_slots)(self.live_bytes),
            Task::Fill(len) => self.block_bytes / len,
            Task::Full(_) => 0,
        };
        slots as usize
    }

    /// Does the task. On RV32, a program writes the instruction counter to `timeline` at its start
    /// and after each step. Other targets leave `timeline` alone.
    ///
    /// # Panics
    ///
    /// If its data is damaged, the timeline is too short, or the heap reports anything but a lack
    /// of memory.
    pub fn perform(&self, m: &mut Mutator, timeline: &mut [u32]) -> Outcome {
        let d = &mut Driver::start(self.seed, Timeline::start(timeline, self.think));
        let mut outcome = Outcome::default();
        let result = match self.task {
            Task::Run(program) => {
                let result = (program.run)(m, d, self.live_bytes);
                (outcome.checksum, outcome.readings) = d.finish();
                result
            }
            Task::Fill(len) => fill(m, d, len).map(|arrays| outcome.objects = arrays),
            Task::Full(heap) => heap.collect(m, d, self.live_bytes).map(|(objects, cost)| {
                (outcome.objects, outcome.instructions) = (objects, cost);
            }),
        };
        match result {
            Ok(()) => {}
            Err(Error::OutOfMemory) => outcome.out_of_memory = true,
            Err(error) => panic!("{error:?}"),
        }
        outcome
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { out_of_memory, checksum, objects, instructions, .. } = self;
        write!(f, r#""out_of_memory":{out_of_memory},"checksum":{checksum},"objects":{objects},"#)?;
        write!(f, r#""instructions":{instructions}"#)
    }
}
