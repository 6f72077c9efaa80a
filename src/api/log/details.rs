//! The indented lines of `-XX:+PrintGCDetails`.

use core::fmt::{self, Write};

use super::units::{Exact, Fixed, Size, millis};
use crate::base::event::{Change, SerialPhase, WorkerPhase};

pub(super) fn parallel(out: &mut dyn Write, workers: u32, duration: u64) -> fmt::Result {
    writeln!(out, "   [Parallel Time: {} ms, GC Workers: {workers}]", millis(duration))
}

pub(super) fn worker_phase(
    out: &mut dyn Write,
    phase: WorkerPhase,
    workers: u32,
    [min, max, sum]: [u64; 3],
) -> fmt::Result {
    let name = match phase {
        WorkerPhase::Start => "GC Worker Start",
        WorkerPhase::Roots => "Ext Root Scanning",
        WorkerPhase::UpdateRs => "Update RS",
        WorkerPhase::RefinedCards => "Processed Buffers",
        WorkerPhase::ScanRs => "Scan RS",
        WorkerPhase::Copy => "Object Copy",
        WorkerPhase::Termination => "Termination",
        WorkerPhase::TerminationAttempts => "Termination Attempts",
        WorkerPhase::Other => "GC Worker Other",
        WorkerPhase::Total => "GC Worker Total",
        WorkerPhase::End => "GC Worker End",
    };
    let (workers, diff) = (u64::from(workers), max.saturating_sub(min));
    if matches!(phase, WorkerPhase::RefinedCards | WorkerPhase::TerminationAttempts) {
        let avg = Fixed::<1>::of(sum.saturating_mul(10), workers);
        return writeln!(
            out,
            "         [{name}: Min: {min}, Avg: {avg}, Max: {max}, Diff: {diff}, Sum: {sum}]"
        );
    }
    let [min, avg, max, diff, sum] = [min, sum / workers, max, diff, sum].map(millis);
    write!(out, "      [{name} (ms): Min: {min}, Avg: {avg}, Max: {max}, Diff: {diff}")?;
    match phase {
        WorkerPhase::Start | WorkerPhase::End => writeln!(out, "]"),
        _ => writeln!(out, ", Sum: {sum}]"),
    }
}

pub(super) fn serial_phase(out: &mut dyn Write, phase: SerialPhase, duration: u64) -> fmt::Result {
    let label = match phase {
        SerialPhase::ClearCards => "[Clear CT",
        SerialPhase::Other => "[Other",
        SerialPhase::ChooseCset => "   [Choose CSet",
        SerialPhase::RefProc => "   [Ref Proc",
        SerialPhase::RefEnq => "   [Ref Enq",
        SerialPhase::RedirtyCards => "   [Redirty Cards",
        SerialPhase::HumongousRegister => "   [Humongous Register",
        SerialPhase::HumongousReclaim => "   [Humongous Reclaim",
        SerialPhase::FreeCset => "   [Free CSet",
    };
    writeln!(out, "   {label}: {} ms]", millis(duration))
}

/// `eden` and `heap` are each a use and a capacity.
pub(super) fn sizes(
    out: &mut dyn Write,
    eden: [Change; 2],
    survivors: Change,
    heap: [Change; 2],
) -> fmt::Result {
    let (before, after) = (Size::<1>(survivors.before), Size::<1>(survivors.after));
    writeln!(out, "   [Eden: {} Survivors: {before}->{after} Heap: {}]", Space(eden), Space(heap))
}

struct Space([Change; 2]);

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [used, room] = self.0;
        let [before, room_before, after, room_after] =
            [used.before, room.before, used.after, room.after].map(Size::<1>);
        write!(f, "{before}({room_before})->{after}({room_after})")
    }
}

/// `cpu` is the user and the system time, if the port knows them.
pub(super) fn times(out: &mut dyn Write, cpu: Option<[u64; 2]>, real: u64) -> fmt::Result {
    let seconds = |ns| Fixed::<6>::of(ns, 1000);
    let real = seconds(real);
    match cpu.map(|times| times.map(seconds)) {
        Some([user, system]) => {
            writeln!(out, " [Times: user={user} sys={system}, real={real} secs]")
        }
        None => writeln!(out, " [Times: real={real} secs]"),
    }
}

pub(super) fn summary(
    out: &mut dyn Write,
    capacity: u32,
    used: u32,
    region: u32,
    young: u32,
    survivors: u32,
) -> fmt::Result {
    let [young_size, survivor_size] = [young, survivors].map(|n| Exact(n.saturating_mul(region)));
    writeln!(out, "Heap")?;
    writeln!(out, " garbage-first heap   total {}K, used {}K", capacity / 1024, used / 1024)?;
    writeln!(
        out,
        "  region size {}, {young} young ({young_size}), {survivors} survivors ({survivor_size})",
        Exact(region)
    )
}
