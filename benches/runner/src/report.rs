//! What one run measured. docs/xtask.md defines the fields.

use crate::Irq;
use core::fmt::{self, Write};
use g1gc::Stats;
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub(crate) struct Report {
    pub(crate) workload: &'static str,
    pub(crate) checksum: Checksum,
    pub(crate) wall_ns: u64,
    pub(crate) block_bytes: usize,
    pub(crate) metadata_bytes: usize,
    pub(crate) allocated_bytes: u64,
    pub(crate) collections: Collections,
    pub(crate) pauses: Pauses,
    pub(crate) assists: Assists,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) irq: Option<Irq>,
}

impl Report {
    /// Out of line, so that the buffer is not on the stack while a workload runs.
    #[inline(never)]
    pub(crate) fn write_json(&self, out: &mut dyn Write) -> fmt::Result {
        let mut buffer = [0; 960];
        let len = serde_json_core::to_slice(self, &mut buffer).map_err(|_| fmt::Error)?;
        out.write_str(str::from_utf8(&buffer[..len]).map_err(|_| fmt::Error)?)
    }
}

pub(crate) struct Checksum(pub(crate) u32);

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl Serialize for Checksum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[derive(Serialize)]
pub(crate) struct Collections {
    pub(crate) young: u64,
    pub(crate) mixed: u64,
    pub(crate) full: u64,
    pub(crate) mark_cycles: u64,
    evacuation_failures: u64,
    remarks: u64,
    cleanups: u64,
}

impl Collections {
    pub(crate) fn of(stats: &Stats) -> Self {
        let Stats {
            young, mixed, full, mark_cycles, evacuation_failures, remarks, cleanups, ..
        } = *stats;
        Self { young, mixed, full, mark_cycles, evacuation_failures, remarks, cleanups }
    }
}

#[derive(Serialize)]
pub(crate) struct Pauses {
    count: u64,
    total_ns: u64,
    pub(crate) p50_ns: u64,
    p99_ns: u64,
    pub(crate) max_ns: u64,
    over_goal: u64,
}

impl Pauses {
    pub(crate) fn of(Stats { pauses, .. }: &Stats, [p50_ns, p99_ns]: [u64; 2]) -> Self {
        let g1gc::Stalls { count, total_ns, max_ns, over_goal, .. } = *pauses;
        Self { count, total_ns, p50_ns, p99_ns, max_ns, over_goal }
    }
}

#[derive(Serialize)]
pub(crate) struct Assists {
    count: u64,
    total_ns: u64,
    pub(crate) max_ns: u64,
    over_goal: u64,
}

impl Assists {
    pub(crate) fn of(Stats { assists, .. }: &Stats) -> Self {
        let g1gc::Stalls { count, total_ns, max_ns, over_goal, .. } = *assists;
        Self { count, total_ns, max_ns, over_goal }
    }
}
