//! What a log says.

/// All that was read from a log. Several runs in one log are laid end to end.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    /// What wrote it.
    pub collector: Collector,
    /// The pause goal.
    pub goal: Option<f64>,
    /// The block's size.
    pub block: Option<f64>,
    /// A region's size.
    pub region: Option<f64>,
    /// Every pause, in order.
    pub pauses: Vec<Pause>,
    /// Every other stall, in order.
    pub stalls: Vec<Stall>,
    /// The missed goals that the log gives a reason for.
    pub misses: Vec<Miss>,
    /// What logging cost, in order.
    pub log_costs: Vec<LogCost>,
    /// What the pacer planned at the end of each cycle, in order.
    pub pacings: Vec<Pacing>,
    /// The region maps, in order.
    pub maps: Vec<RegionMap>,
    /// How often the clock began again.
    pub restarts: usize,
    /// Events that the collector's queue lost, and damaged frames.
    pub dropped: u64,
    /// The numbers, from 1, of the lines that held text but no whole log entry.
    pub passed_over: Vec<usize>,
}

/// What wrote a log. Each needs its own advice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Collector {
    /// g1gc with any plan but the classic one.
    G1gc,
    /// g1gc with the classic plan.
    Classic,
    /// JDK 7 or 8.
    #[default]
    HotSpot,
}

/// Time that a mutator lost, other than to a collection.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stall {
    /// When it was.
    pub span: Span,
    /// What it went to.
    pub kind: StallKind,
}

/// What a [`Stall`] went to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StallKind {
    /// All mutators were stopped, and no collection ran.
    Wait,
    /// One mutator marked or refined, or waited for a thread that did.
    Assist,
    /// One mutator swept.
    Sweep,
}

impl StallKind {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Wait, Self::Assist, Self::Sweep];
}

/// A stall that broke the goal.
#[derive(Clone, Debug, PartialEq)]
pub struct Miss {
    /// When it was.
    pub span: Span,
    /// Why, in the log's words.
    pub reason: String,
}

/// What logging has cost since the log last told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogCost {
    /// The time in the listener, and when its last call began.
    pub listener: Span,
    /// The time inside pauses.
    pub in_pauses: f64,
}

/// The pacer's plan for the next cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pacing {
    /// What the program could allocate before it ran out.
    pub room: f64,
    /// The room over which the next marking was to be spread.
    pub runway: f64,
    /// The time that the next marking was expected to take.
    pub marking: f64,
    /// The share of the time that the program had during the last marking, from 0 to 1.
    pub share: f64,
}

/// A stretch of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// Its start, if its line had a sound stamp.
    pub at: Option<f64>,
    /// Its length.
    pub duration: f64,
}

impl Span {
    pub(crate) fn end(&self) -> Option<f64> {
        Some(self.at? + self.duration)
    }
}

/// One collection, initial mark, remark or cleanup.
#[derive(Clone, Debug, PartialEq)]
pub struct Pause {
    /// When it was.
    pub span: Span,
    /// What it did.
    pub kind: Kind,
    /// Why, in the log's words.
    pub cause: String,
    /// It began a marking cycle.
    pub initial_mark: bool,
    /// It ran out of room to copy to.
    pub exhausted: bool,
    /// It began while a marking cycle was under way.
    pub during_marking: bool,
    /// The heap around it.
    pub heap: Option<Occupancy>,
    /// The average worker's time in each of [`PHASES`], if the log has details.
    pub phases: Option<[f64; PHASES.len()]>,
}

/// The heap around a pause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Occupancy {
    /// In use before.
    pub before: f64,
    /// In use after.
    pub after: f64,
    /// Its size after.
    pub capacity: f64,
}

/// What a pause did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "G1's own terms")]
pub enum Kind {
    Young,
    Mixed,
    Remark,
    Cleanup,
    Full,
    /// It only began a marking cycle, in a heap with no young generation.
    InitialMark,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Self; 6] =
        [Self::Young, Self::Mixed, Self::InitialMark, Self::Remark, Self::Cleanup, Self::Full];

    /// Its name in the report.
    pub fn name(self) -> &'static str {
        ["young", "mixed", "remark", "cleanup", "full", "initial-mark"][self as usize]
    }
}

/// The parts of a young or mixed pause that the report tells apart. They do not overlap.
pub const PHASES: [&str; 6] =
    ["Ext Root Scanning", "Update RS", "Scan RS", "Object Copy", "Termination", "Ref Proc"];

/// The regions after a pause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegionMap {
    /// The pause's index.
    pub pause: usize,
    /// In order. A lost line leaves a gap.
    pub runs: Vec<Run>,
}

/// Alike regions, side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The first one's index.
    pub first: u32,
    /// How many.
    pub count: u32,
    /// One of `FESOHC`.
    pub role: char,
    /// How much of each is live.
    pub live_percent: u8,
}

impl Pause {
    /// The time in each named phase, and then all the rest.
    pub(crate) fn breakdown(&self) -> Option<impl Iterator<Item = f64>> {
        let named = self.phases?;
        let rest = self.span.duration - named.iter().sum::<f64>();
        Some(named.into_iter().chain([rest.max(0.0)]))
    }

    pub(crate) fn longest_phase(&self) -> Option<(&'static str, f64)> {
        let phases = PHASES.into_iter().chain(["Other"]).zip(self.breakdown()?);
        phases.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// It is a full collection for lack of room. JDK 7 gives those no cause.
    pub(crate) fn is_last_resort(&self) -> bool {
        self.kind == Kind::Full && (self.cause.is_empty() || self.cause.contains("Allocation"))
    }

    pub(crate) fn describe(&self) -> String {
        let notes = [
            (!self.cause.is_empty(), self.cause.as_str()),
            (self.initial_mark && self.kind != Kind::InitialMark, "initial-mark"),
            (self.exhausted, "to-space exhausted"),
        ];
        let notes = notes.iter().filter(|(holds, _)| *holds).map(|(_, note)| format!(" ({note})"));
        self.kind.name().to_owned() + &notes.collect::<String>()
    }
}

impl History {
    /// The pauses and other stalls whose time is known, as start and end.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = (f64, f64)> {
        let spans = self.pauses.iter().map(|pause| pause.span);
        let spans = spans.chain(self.stalls.iter().map(|stall| stall.span));
        spans.filter_map(|span| Some((span.at?, span.end()?)))
    }

    /// From the first stall's start to the last one's end.
    pub(crate) fn extent(&self) -> Option<(f64, f64)> {
        self.stretches().reduce(|(first, last), (start, end)| (first.min(start), last.max(end)))
    }
}
