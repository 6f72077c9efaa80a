//! What the collector tells a listener.
//!
//! Times are nanoseconds, and `at` counts from the heap's creation. Sizes are bytes.

/// Receives events in order, outside pauses, from one thread at a time.
///
/// It runs on a mutator's thread, or on a worker's while no mutator is running. No pause waits for
/// it; events that find the queue full meanwhile are [counted and dropped](Event::Dropped). It must
/// not use the heap.
///
/// ```
/// # use g1gc::{Collection, Config, event::{Event, Listener}};
/// # use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
/// struct Pauses(AtomicU32);
///
/// impl Listener for Pauses {
///     fn event(&self, event: &Event) {
///         if let Event::Pause(_) = event {
///             self.0.fetch_add(1, SeqCst);
///         }
///     }
/// }
///
/// static PAUSES: Pauses = Pauses(AtomicU32::new(0));
/// let heap = g1gc_std::heap(&Config::new().max_heap(1 << 16).listener(&PAUSES))?;
/// heap.attach()?.collect(Collection::Young);
/// drop(heap);
/// assert_eq!(PAUSES.0.load(SeqCst), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Listener: Sync {
    /// Takes one event.
    fn event(&self, event: &Event);
}

/// Tells both, the first one first.
impl<A: Listener, B: Listener> Listener for (A, B) {
    fn event(&self, event: &Event) {
        self.0.event(event);
        self.1.event(event);
    }
}

impl<L: Listener + ?Sized> Listener for &L {
    fn event(&self, event: &Event) {
        (**self).event(event);
    }
}

impl<L: Listener> Listener for Option<L> {
    fn event(&self, event: &Event) {
        if let Some(listener) = self {
            listener.event(event);
        }
    }
}

/// Something that the collector did.
///
/// With `Config::details`, each [`Pause`](Self::Pause) is followed by its details and then by
/// [`PauseEnd`](Self::PauseEnd). The details of a young or mixed pause are `Parallel`, each
/// `WorkerPhase`, each `SerialPhase`, `Sizes` and `Cpu`, in that order. A full collection has
/// `Sizes` and `Cpu`; remark and cleanup have `Cpu`. `Cpu` needs a port that knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum Event {
    /// The heap was created. Always the first event.
    #[non_exhaustive]
    Start { goal: u64, block: u32, region: u32, regions: u32 },
    /// One collection, remark or cleanup.
    Pause(Pause),
    /// The part of a pause that `workers` shared took `duration`.
    #[non_exhaustive]
    Parallel { workers: u32, duration: u64 },
    /// One measure, over the workers.
    #[non_exhaustive]
    WorkerPhase { phase: WorkerPhase, min: u64, max: u64, sum: u64 },
    /// A part of a pause that one thread did.
    #[non_exhaustive]
    SerialPhase { phase: SerialPhase, duration: u64 },
    /// The young generation before and after a pause.
    #[non_exhaustive]
    Sizes { eden: Change, eden_capacity: Change, survivors: Change, capacity: Change },
    /// Processor time spent during a pause.
    #[non_exhaustive]
    Cpu { user: u64, system: u64 },
    /// Ends the details of a pause.
    PauseEnd,
    /// With `Config::region_events`, after a pause: `count` alike regions from `first` on.
    /// The runs of one map cover the heap in order. `live_percent` is of a region's size; it is
    /// what the last marking found, and counts all newer objects.
    ///
    /// A full or requested collection always has a map. Other pauses have none while maps have
    /// taken more than a sixteenth of the heap's lifetime.
    #[non_exhaustive]
    Regions { first: u32, count: u32, role: Role, live_percent: u8 },
    /// A concurrent phase began.
    #[non_exhaustive]
    ConcurrentStart { at: u64, phase: ConcurrentPhase },
    /// A concurrent phase ended, `duration` after it began.
    #[non_exhaustive]
    ConcurrentEnd { at: u64, phase: ConcurrentPhase, duration: u64 },
    /// A full collection ended the marking cycle.
    #[non_exhaustive]
    MarkAbort { at: u64 },
    /// A mutator was kept from its work. Collections done back to back make one stall.
    #[non_exhaustive]
    Stall { at: u64, duration: u64, kind: StallKind },
    /// The stall before this event broke the pause goal.
    #[non_exhaustive]
    GoalMissed { at: u64, duration: u64, reason: MissReason },
    /// The event queue was full, and `count` events are lost.
    #[non_exhaustive]
    Dropped { count: u32 },
    /// The heap closed. Always the last event.
    #[non_exhaustive]
    Exit { capacity: u32, used: u32, region: u32, young_regions: u32, survivor_regions: u32 },
    /// Whether the heap has `Plan::CLASSIC`. Always the second event.
    #[non_exhaustive]
    Mode { classic: bool },
    /// With `Config::details` or `Config::region_events`, after a collection: what they have cost
    /// since the last such event. `listener` is the time spent delivering events, which no stall
    /// includes. `in_pauses` is the part of the pauses that went into queueing their details.
    #[non_exhaustive]
    LogCost { at: u64, listener: u64, in_pauses: u64 },
    /// A marking cycle has ended, and the pacer has planned the next.
    #[non_exhaustive]
    Pacing { at: u64, pacing: Pacing },
}

/// What the pacer knows at the end of a cycle, and what it has decided. docs/policy.md has the rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Pacing {
    /// The bytes that the program can allocate before it runs out.
    pub room: u32,
    /// The time that the next marking is expected to take. It saturates at about four seconds.
    pub marking: u32,
    /// The room at which that marking will start, and over which it will be spread.
    pub runway: u32,
    /// The share of the time that the program had to itself during the last marking.
    pub share_percent: u8,
}

/// The summary of one collection, remark or cleanup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Pause {
    /// When mutators were asked to stop.
    pub at: u64,
    /// How long it took from then: until mutators resumed, or until the next `Pause` began if they
    /// stayed stopped for that.
    pub duration: u64,
    /// What it did.
    pub kind: PauseKind,
    /// Why it ran.
    pub cause: Cause,
    /// It also began a marking cycle. Newer HotSpots call that a concurrent start.
    pub initial_mark: bool,
    /// Some objects could not be copied, and stayed in place: HotSpot's "to-space exhausted".
    pub evacuation_failed: bool,
    /// Heap in use.
    pub used: Change,
    /// The heap's size afterwards.
    pub capacity: u32,
}

/// A size before and after a pause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Change {
    /// Bytes before.
    pub before: u32,
    /// Bytes after.
    pub after: u32,
}

/// What a pause did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PauseKind {
    /// Collected the young regions.
    Young,
    /// Evacuated some old regions, and the young ones if there were any.
    Mixed,
    /// Finished marking, or tried to.
    Remark,
    /// Fixed the candidates for mixed pauses, or started the sweep.
    Cleanup,
    /// Compacted the whole heap.
    Full,
    /// Started a marking cycle in a heap that has no young generation.
    InitialMark,
}

/// Why a pause ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Cause {
    /// Eden was full: HotSpot's "G1 Evacuation Pause".
    EdenFull,
    /// A humongous object needed room, or took the heap past the marking threshold.
    HumongousAllocation,
    /// Nothing else could make room.
    AllocationFailure,
    /// The marking cycle needed it.
    Marking,
    /// The program asked for it, as with Java's `System.gc()`.
    Requested,
    /// The program had time to spare.
    Idle,
    /// Stress mode.
    Stress,
}

/// A measure taken of each worker. All are times but the two counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum WorkerPhase {
    /// When it began, from the heap's creation.
    Start,
    /// Scanning roots: HotSpot's "Ext Root Scanning".
    Roots,
    /// Refining the cards that were still dirty.
    UpdateRs,
    /// Count: the cards so refined. The log gives it as HotSpot's "Processed Buffers".
    RefinedCards,
    /// Scanning remembered cards.
    ScanRs,
    /// Copying: HotSpot's "Object Copy".
    Copy,
    /// Looking for work to steal, and agreeing that there is none.
    Termination,
    /// Count: how often it ran out of work.
    TerminationAttempts,
    /// The rest of its time.
    Other,
    /// All of its time.
    Total,
    /// When it ended, from the heap's creation.
    End,
}

/// A part of a pause that one thread does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SerialPhase {
    /// Clearing cards that need no scan: HotSpot's "Clear CT".
    ClearCards,
    /// All that is outside the parallel part and `ClearCards`, the phases below included.
    Other,
    /// Choosing the collection set.
    ChooseCset,
    /// Deciding which references to clear.
    RefProc,
    /// Handing cleared references to their queues.
    RefEnq,
    /// Marking remembered cards for the scan.
    RedirtyCards,
    /// Choosing humongous objects to examine.
    HumongousRegister,
    /// Freeing the dead ones: HotSpot's eager reclaim.
    HumongousReclaim,
    /// Freeing the collection set.
    FreeCset,
}

/// A stretch of the marking cycle that runs beside the mutators.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConcurrentPhase {
    /// Marking from the survivor regions.
    RootRegionScan,
    /// Marking the old generation.
    Mark,
    /// Sweeping dead objects and rebuilding remembered sets: HotSpot's concurrent scrub and
    /// rebuild.
    Cleanup,
}

/// What a region holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Role {
    /// Nothing.
    Free,
    /// New objects.
    Eden,
    /// Objects that survived a few pauses.
    Survivor,
    /// Promoted (tenured) objects, and new ones while there is no young generation.
    Old,
    /// The start of one large object.
    StartsHumongous,
    /// More of that object.
    ContinuesHumongous,
}

/// How a mutator was kept from its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StallKind {
    /// All mutators were stopped: a stop-the-world pause.
    Pause,
    /// One mutator did, or waited for, concurrent work. Go calls that a mark assist; HotSpot's G1
    /// has none for marking.
    Assist,
    /// One mutator measured the free room. Only stored frames have these.
    Survey,
}

/// Why the pause goal was missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MissReason {
    /// A full collection ran.
    FullCollection,
    /// There was no room to copy to.
    EvacuationFailure,
    /// A mutator was slow to stop: a long time to safepoint.
    SlowSafepoint,
    /// Scanning the roots takes most of the goal.
    Roots,
    /// Even the smallest pause takes longer than the goal.
    GoalTooSmall,
    /// The young generation has a fixed size, too large for the goal.
    FixedYoungSize,
    /// The program allocates too fast for the share of time that the pause interval allows:
    /// HotSpot's MMU target.
    Interval,
    /// The work took longer than the samples before it suggested.
    Misprediction,
    /// An allocation found no room, and waited for a marking cycle to free some.
    AllocationStall,
    /// The clock has not moved over many stalls, so nothing can be kept to the goal. That is told
    /// once.
    StoppedClock,
}

impl MissReason {
    /// In the order of their declaration.
    pub(crate) const ALL: [Self; 10] = [
        Self::FullCollection,
        Self::EvacuationFailure,
        Self::SlowSafepoint,
        Self::Roots,
        Self::GoalTooSmall,
        Self::FixedYoungSize,
        Self::Interval,
        Self::Misprediction,
        Self::AllocationStall,
        Self::StoppedClock,
    ];
}

impl core::fmt::Display for MissReason {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::FullCollection => "a full collection ran",
            Self::EvacuationFailure => "there was no room to copy to",
            Self::SlowSafepoint => "a mutator was slow to stop",
            Self::Roots => "scanning the roots takes most of the goal",
            Self::GoalTooSmall => "even the smallest pause takes longer than the goal",
            Self::FixedYoungSize => "the fixed young generation is too large for the goal",
            Self::Interval => "allocation is too fast for the pause interval",
            Self::Misprediction => "the work took longer than predicted",
            Self::AllocationStall => "an allocation had to wait for room",
            Self::StoppedClock => "the clock has stopped, or is too coarse",
        })
    }
}
