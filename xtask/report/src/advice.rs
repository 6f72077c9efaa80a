//! What to change, judging by the log.

use crate::{
    figures::Figures,
    history::{History, Kind, Pause, RegionMap},
    live::Live,
    units::{count, option_size, percent, size},
};

/// With more of the heap live than this, running out of room is the block's fault.
const CROWDED: f64 = 0.6;
/// With more of it live than this, the block is too small even if room never ran out.
const FULL: f64 = 0.85;
/// The share of pauses, or of regions, from which humongous objects are worth a remark.
const MANY: f64 = 0.25;

/// One finding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advice {
    /// What is wrong, in a few words.
    pub title: &'static str,
    /// The evidence, and what to do.
    pub text: String,
}

/// The findings, the gravest first. A healthy log has none.
pub fn advise(history: &History) -> Vec<Advice> {
    let room = block_too_small(history).or_else(|| marking_late(history));
    let others = [room, humongous(history), requested(history), dropped(history)];
    others.into_iter().flatten().chain(misses(history)).collect()
}

fn tally(history: &History, wanted: impl Fn(&Pause) -> bool) -> usize {
    history.pauses.iter().filter(|pause| wanted(pause)).count()
}

fn ran_out(pause: &Pause) -> bool {
    pause.is_last_resort() || pause.exhausted
}

fn shortage(history: &History) -> String {
    let full = count(tally(history, Pause::is_last_resort), "full collection");
    let failed = count(tally(history, |pause| pause.exhausted), "evacuation failure");
    format!("The log has {full} for lack of room and {failed}.")
}

fn block_too_small(history: &History) -> Option<Advice> {
    let live = Live::estimate(history)?;
    let short = history.pauses.iter().any(ran_out);
    let block = history.block.unwrap_or(live.capacity);
    let can_grow = live.capacity < block * CROWDED;
    if live.share() <= if short { CROWDED } else { FULL } || can_grow && !short {
        return None;
    }
    let shortage = if short { shortage(history) + " " } else { String::new() };
    let (bytes, share) = (size(live.bytes), percent(live.share()));
    let enough = option_size(block * live.share() * 2.0);
    let doubt = match live.includes_garbage {
        true => " Some of that may be garbage: to see, log with -XX:+G1PrintHeapRegions.",
        false => "",
    };
    Some(Advice {
        title: "The block is too small",
        text: format!(
            "{shortage}About {bytes} stays in use after collection, {share} of the heap. G1 works \
             best in twice the live data: try -Xmx{enough}, or keep less alive.{doubt}"
        ),
    })
}

fn marking_late(history: &History) -> Option<Advice> {
    let live = Live::estimate(history)?;
    let mut shortages = history.pauses.iter().filter(|pause| ran_out(pause)).peekable();
    shortages.peek()?;
    let overtaken = shortages.filter(|pause| pause.during_marking).count();
    let starts = history.pauses.iter().filter(|pause| pause.initial_mark);
    let latest = starts.filter_map(|pause| pause.heap).map(|heap| heap.after).reduce(f64::max);
    let share = live.share();
    let finding = match latest.map(|used| used / live.capacity) {
        None => "No marking cycle began in time.".to_owned(),
        Some(start) if overtaken > 0 => format!(
            "Marking began with up to {} of the heap in use, and room ran out {} before it ended.",
            percent(start),
            count(overtaken, "time")
        ),
        Some(start) if start > CROWDED => {
            format!("Marking began with up to {} of the heap in use.", percent(start))
        }
        Some(_) => return Some(no_reserve(history)),
    };
    Some(Advice {
        title: "Marking starts late",
        text: format!(
            "{} Yet only about {} of the heap is live. {finding} Try -XX:-G1UseAdaptiveIHOP \
             -XX:InitiatingHeapOccupancyPercent={:.0}, or give marking a thread or idle time.",
            shortage(history),
            percent(share),
            (share * 100.0 + 5.0).min(45.0),
        ),
    })
}

fn no_reserve(history: &History) -> Advice {
    Advice {
        title: "Too little room is kept for copying",
        text: format!(
            "{} Marking was in time and the heap is not crowded, so more survived at once than \
             expected. Raise -XX:G1ReservePercent, or lower -Xmn or -XX:G1MaxNewSizePercent.",
            shortage(history)
        ),
    }
}

fn humongous(history: &History) -> Option<Advice> {
    let caused = tally(history, |pause| pause.cause.contains("Humongous"));
    let share_of = |map: &RegionMap| {
        let regions = |roles: &str| -> f64 {
            let runs = map.runs.iter().filter(|run| roles.contains(run.role));
            runs.map(|run| f64::from(run.count)).sum()
        };
        regions("HC") / regions("FESOHC").max(1.0)
    };
    let held = history.maps.iter().map(share_of).fold(0.0, f64::max);
    let often = caused as f64 >= MANY * tally(history, |pause| !pause.cause.is_empty()) as f64;
    let finding = match (caused > 0 && often, held >= MANY) {
        (true, _) => format!("They set off {}.", count(caused, "pause")),
        (_, true) => format!("They held up to {} of the regions.", percent(held)),
        _ => return None,
    };
    let larger = history.region.map_or(String::new(), |old| format!("={}", option_size(old * 4.0)));
    Some(Advice {
        title: "Too many humongous objects",
        text: format!(
            "{finding} An object of half a region or more takes whole regions of its own. Split or \
             reuse such objects, or try larger regions with -XX:G1HeapRegionSize{larger}."
        ),
    })
}

fn requested(history: &History) -> Option<Advice> {
    let asked = tally(history, |pause| pause.kind == Kind::Full && !pause.is_last_resort());
    (asked > 1).then(|| Advice {
        title: "The program asks for full collections",
        text: format!("It did so {asked} times. The pause goal does not apply to them."),
    })
}

fn dropped(history: &History) -> Option<Advice> {
    (history.dropped > 0).then(|| Advice {
        title: "The log is incomplete",
        text: format!(
            "The event ring overflowed and lost {} events, so pauses may be missing here. Log less.",
            history.dropped
        ),
    })
}

fn misses(history: &History) -> Option<Advice> {
    let mut reasons: Vec<_> = history.misses.iter().collect();
    reasons.sort_by_key(|(_, times)| std::cmp::Reverse(**times));
    let explain = |(reason, times): &(&String, &usize)| {
        let remedies = [
            ("slow to stop", " Call poll() in long loops, and wrap waits in blocking()."),
            ("roots", " Keep fewer roots: move them into an array in the heap."),
            ("smallest pause", " Raise -XX:MaxGCPauseMillis."),
            ("fixed young", " Drop -Xmn and -XX:NewRatio."),
            ("wait for room", " Raise -Xmx, or make the largest objects early and reuse them."),
            ("clock", " Give the port a clock that moves within one pause."),
            ("interval", " Shorten -XX:GCPauseIntervalMillis, or allocate less."),
        ];
        let remedy = remedies.iter().find(|(cue, _)| reason.contains(cue));
        let remedy = remedy.map_or("", |(_, remedy)| remedy);
        format!("{} because {reason}.{remedy}", count(**times, "time"))
    };
    let text = if reasons.is_empty() {
        let over = Figures::of(history).over_goal.filter(|&over| over > 0)?;
        format!("{} took longer. The log gives no reason: see their phases.", count(over, "pause"))
    } else {
        reasons.iter().take(8).map(explain).collect::<Vec<_>>().join(" ")
    };
    Some(Advice { title: "The pause goal was missed", text })
}
