//! What to change, judging by the log.

use crate::{
    history::{Collector, History, Kind, Pause, RegionMap},
    live::Live,
    misses,
    shares::Shares,
    units::{count, option_size, percent, size},
};

/// With more of the heap live than this, running out of room is the block's fault.
const CROWDED: f64 = 0.6;
/// With more of it live than this, the block is too small even if room never ran out.
const FULL: f64 = 0.85;
/// The share of pauses, or of regions, from which humongous objects are worth a remark.
const MANY: f64 = 0.25;
/// The block to suggest, over the live data. docs/tuning.md starts from the same.
const AMPLE: f64 = 2.5;
/// The share of the time in stalls from which the collector is worth a remark.
const BUSY: f64 = 0.5;
/// The same for logging.
const COSTLY_LOG: f64 = 0.25;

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
    let shares = Shares::of(history);
    let room = block_too_small(history)
        .or_else(|| match history.collector {
            // It chooses for itself when to mark, and without a young generation does so late.
            Collector::G1gc => no_room_in_one_piece(history),
            _ => marking_late(history),
        })
        .or_else(|| busy(history, &shares));
    let others = [humongous(history), requested(history), dropped(history), missed(history)];
    [room].into_iter().chain(others).chain([costly_log(&shares)]).flatten().collect()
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
    // Without a young generation, pauses come only when garbage has all but filled the heap.
    if history.collector == Collector::G1gc && live.includes_garbage {
        return None;
    }
    let block = history.block.unwrap_or(live.capacity);
    let can_grow = live.capacity < block * CROWDED;
    if live.share() <= if short { CROWDED } else { FULL } || can_grow && !short {
        return None;
    }
    let shortage = if short { shortage(history) + " " } else { String::new() };
    let (bytes, share) = (size(live.bytes), percent(live.share()));
    let enough = option_size(block * live.share() * AMPLE);
    let doubt = match live.includes_garbage {
        true if history.collector == Collector::HotSpot => " Some of that may be garbage.",
        true => " Some of that may be garbage: to see, log with -XX:+G1PrintHeapRegions.",
        false => "",
    };
    Some(Advice {
        title: "The block is too small",
        text: format!(
            "{shortage}About {bytes} stays in use after collection, {share} of the heap. Start from \
             {AMPLE} times the live data: try -Xmx{enough}, or keep less alive.{doubt}"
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
    let (fixed, help) = match history.collector {
        Collector::HotSpot => ("", "raise -XX:ConcGCThreads"),
        _ => ("-XX:-G1UseAdaptiveIHOP ", "give marking a thread or idle time"),
    };
    Some(Advice {
        title: "Marking starts late",
        text: format!(
            "{} Yet only about {} of the heap is live. {finding} Try \
             {fixed}-XX:InitiatingHeapOccupancyPercent={:.0}, or {help}.",
            shortage(history),
            percent(share),
            (share * 100.0 + 5.0).min(45.0),
        ),
    })
}

/// A failed copy alone is no trouble, since the adaptive plan then gives up its young generation.
fn no_room_in_one_piece(history: &History) -> Option<Advice> {
    let live =
        Live::estimate(history).filter(|_| history.pauses.iter().any(Pause::is_last_resort))?;
    let has_evacuated = history.pauses.iter().any(|pause| pause.kind == Kind::Mixed);
    let plan = if has_evacuated { "" } else { " If the plan is sweep, try -XX:G1Plan=compact." };
    Some(Advice {
        title: "Free room lies in small pieces",
        text: format!(
            "{} Yet only about {} of the heap is live. Name the largest object with \
             -XX:G1LargestObject, or raise -Xmx.{plan}",
            shortage(history),
            percent(live.share())
        ),
    })
}

fn busy(history: &History, shares: &Shares) -> Option<Advice> {
    let working = shares.elapsed? - shares.logging_time();
    let share = 1.0 - shares.program? / working;
    let mode = match history.collector {
        Collector::Classic => {
            " With -XX:G1Plan=compact, old garbage is swept instead of copied around."
        }
        _ => "",
    };
    // A few pauses tell little of the time around them.
    (history.pauses.len() >= 20 && working > 0.0 && share >= BUSY).then(|| Advice {
        title: "The collector takes much of the time",
        text: format!(
            "Stalls take {} of it, logging aside. Raise -Xmx, so that collections come less \
             often, or -XX:MaxGCPauseMillis, so that each does more.{mode}",
            percent(share)
        ),
    })
}

fn costly_log(shares: &Shares) -> Option<Advice> {
    let share = shares.share(shares.logging_time()).filter(|&share| share >= COSTLY_LOG)?;
    Some(Advice {
        title: "Logging takes much of the time",
        text: format!(
            "It takes {}. To time the program, log with -verbose:gc alone. Send frames with Defmt \
             rather than text, and give a UART a buffer.",
            percent(share)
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
    let when = match history.collector {
        Collector::G1gc => "Beside a young generation, an",
        _ => "An",
    };
    Some(Advice {
        title: "Too many humongous objects",
        text: format!(
            "{finding} {when} object of half a region or more takes whole regions of its own. Split or \
             reuse such objects, or try larger regions with -XX:G1HeapRegionSize{larger}."
        ),
    })
}

fn requested(history: &History) -> Option<Advice> {
    let asked =
        tally(history, |pause| pause.kind == Kind::Full && pause.cause.starts_with("System"));
    (asked > 1).then(|| Advice {
        title: "The program asks for full collections",
        text: format!("It did so {asked} times. The pause goal does not apply to them."),
    })
}

fn dropped(history: &History) -> Option<Advice> {
    (history.dropped > 0).then(|| Advice {
        title: "The log is incomplete",
        text: format!(
            "A full event queue or damaged frames lost {}, so stalls may be missing here.",
            count(history.dropped as usize, "event")
        ),
    })
}

fn missed(history: &History) -> Option<Advice> {
    let all = misses::all(history);
    let reasons = misses::by_reason(&all);
    let explain = |misses::Group { reason, count: times, .. }: &misses::Group<'_>| {
        let remedy = misses::remedy(reason, history.collector);
        format!("{} because {reason}. {remedy}", count(*times, "time"))
    };
    // The page has a table of them all.
    let text = reasons.iter().take(3).map(explain).collect::<Vec<_>>().join(" ");
    (!all.is_empty()).then_some(Advice { title: "The pause goal was missed", text })
}
