//! The record of the control task, which never touches the heap.

use core::{
    sync::atomic::{AtomicU32, Ordering::SeqCst},
    time::Duration,
};
use g1gc_boards::println;

/// How often it runs.
pub const PERIOD: Duration = Duration::from_micros(100);
/// How late it may be: a small part of a pause.
pub const DEADLINE_NS: u32 = 5000;

static RUNS: AtomicU32 = AtomicU32::new(0);
static MISSED: AtomicU32 = AtomicU32::new(0);
static WORST_NS: AtomicU32 = AtomicU32::new(0);

/// Records a run that was due at `due_ns` on the board's clock.
pub fn record(due_ns: u64) {
    // One that seems early was timed wrongly, and counts as missed.
    let late = u32::try_from(g1gc_boards::now().wrapping_sub(due_ns)).unwrap_or(u32::MAX);
    RUNS.fetch_add(1, SeqCst);
    MISSED.fetch_add(u32::from(late > DEADLINE_NS), SeqCst);
    WORST_NS.fetch_max(late, SeqCst);
}

/// Prints the record. `true` if the task missed no deadline. It ran throughout, since its runs end
/// the firmware.
pub(crate) fn report() -> bool {
    let [runs, missed, worst] = [&RUNS, &MISSED, &WORST_NS].map(|tally| tally.load(SeqCst));
    println!(
        "control task: {runs} runs, worst lateness {worst} ns, deadline {DEADLINE_NS} ns, \
         {missed} missed"
    );
    missed == 0
}
