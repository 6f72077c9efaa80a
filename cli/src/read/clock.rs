//! From the stamps on lines to one sound time line.

use super::scan::Scan;
use crate::history::History;

/// What has a place in time.
#[derive(Clone, Copy)]
pub(super) enum Timed {
    /// A heap was created, so its clock is at zero.
    Start,
    Pause(usize),
    Stall(usize),
    Miss(usize),
    LogCost(usize),
}

/// The log's own stamps on a line. A terminal's are not in their form, and are left alone.
#[derive(Clone, Copy, Default)]
pub(super) struct Stamp {
    uptime: Option<f64>,
    /// Milliseconds since the Unix epoch.
    date: Option<i64>,
    /// Nothing at all comes before the uptime, so its first digits may be cut off.
    exposed: bool,
}

impl Stamp {
    /// A time that an entry itself gives.
    pub(super) fn exact(uptime: f64) -> Self {
        Self { uptime: Some(uptime), ..Self::default() }
    }

    /// Reads the stamps that `text` ends in.
    pub(super) fn ending(text: &str, first_line: bool) -> Self {
        let Some(text) = text.trim_end().strip_suffix(':') else { return Self::default() };
        // The `#12` of -XX:+PrintGCID.
        let text =
            text.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(": #").unwrap_or(text);
        match uptime(text) {
            Some((uptime, before)) => {
                Self { uptime: Some(uptime), date: None, exposed: first_line && before.is_empty() }
            }
            None => Self { date: date(text), ..Self::default() },
        }
    }
}

/// The `12.345678` that `text` ends in, and what comes before it.
fn uptime(text: &str) -> Option<(f64, &str)> {
    let digit = |c: char| c.is_ascii_digit();
    let whole = text.trim_end_matches(digit).strip_suffix(['.', ','])?;
    let before = whole.trim_end_matches(digit);
    // The seconds of a terminal's `10:15:12.345:`.
    if before.strip_suffix(':').is_some_and(|minutes| minutes.ends_with(digit)) {
        return None;
    }
    Some((Scan(&text[before.len()..]).seconds()?, before))
}

/// From the `2024-02-28T10:15:12.345+0100` that `text` ends in.
fn date(text: &str) -> Option<i64> {
    let start = text.len().checked_sub("2024-02-28T10:15:12.345+0100".len())?;
    Some(text.get(start..)?.parse::<jiff::Timestamp>().ok()?.as_millisecond())
}

/// Gives a time to each entry whose stamp can be trusted.
pub(super) fn set_times(history: &mut History, stamps: &[(Timed, Stamp)]) {
    // Some other entries always have a time, which is of no use without the pauses'.
    let by_uptime =
        stamps.iter().any(|it| matches!(it, (Timed::Pause(_), Stamp { uptime: Some(_), .. })));
    let mut end = None;
    for run in stamps.split(|(what, _)| matches!(what, Timed::Start)) {
        let times = if by_uptime { uptimes(run) } else { dates(run) };
        let mut offset = end.unwrap_or(0.0);
        history.restarts += usize::from(end.is_some() && !times.is_empty());
        let mut last_pause = 0.0;
        for (what, time) in times {
            let span = match what {
                Timed::Pause(index) => {
                    // The board was reset, and the new heap's first lines were lost. A small step
                    // back is no reset: a thread can ask for a pause before another's and come
                    // second.
                    let last = std::mem::replace(&mut last_pause, time);
                    if time < last / 2.0 || time < last - 1e9 {
                        history.restarts += 1;
                        offset = end.unwrap_or(0.0);
                    }
                    &mut history.pauses[index].span
                }
                Timed::Stall(index) => &mut history.stalls[index].span,
                Timed::Miss(index) => &mut history.misses[index].span,
                Timed::LogCost(index) => &mut history.log_costs[index].listener,
                Timed::Start => continue,
            };
            span.at = Some(offset + time);
            end = Some(f64::max(end.unwrap_or(0.0), offset + time + span.duration));
        }
    }
}

fn uptimes(run: &[(Timed, Stamp)]) -> Vec<(Timed, f64)> {
    let mut times: Vec<_> =
        run.iter().filter_map(|(what, stamp)| Some((*what, stamp.uptime?))).collect();
    drop_spikes(&mut times);
    let digits = |time: f64| ((time / 1e9) as u64).max(1).ilog10();
    if let ([(_, Stamp { exposed: true, .. }), ..], [first, second, ..]) = (run, &times[..])
        && digits(first.1) < digits(second.1)
    {
        times.remove(0);
    }
    times
}

/// Counts from the earliest date.
fn dates(run: &[(Timed, Stamp)]) -> Vec<(Timed, f64)> {
    let dated = run.iter().filter_map(|(what, stamp)| Some((*what, stamp.date?)));
    let first = dated.clone().map(|(_, date)| date).min().unwrap_or(0);
    dated.map(|(what, date)| (what, (date - first) as f64 * 1e6)).collect()
}

/// Drops a time that is later than those after it: the program left digits at the line's start.
fn drop_spikes(times: &mut Vec<(Timed, f64)>) {
    let mut next = times.iter().skip(1).map(|&(_, time)| time).collect::<Vec<_>>().into_iter();
    let mut last = 0.0;
    times.retain(|&(_, time)| {
        // Such a digit adds ten seconds at least. Overlapping assists are out of order by far less.
        let spike = next.next().is_some_and(|next| time >= next + 9e9 && next >= last);
        last = if spike { last } else { time };
        !spike
    });
}
