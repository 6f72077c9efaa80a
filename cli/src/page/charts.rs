//! The charts of the pauses, and of minimum mutator utilisation.

use maud::{Markup, html};

use super::{
    legend, needs,
    plot::{Axis, Plot},
};
use crate::{
    figures,
    history::{History, Kind, Occupancy, PHASES, Pause},
    units::{percent, size, time},
};

/// Pauses that share one of this many columns are drawn as their extremes.
const COLUMNS: usize = 180;
const COLOURS: [&str; PHASES.len() + 1] =
    ["cyan", "orange", "green", "blue", "violet", "red", "grey"];

/// An axis for the time from `first` to `last`, and the time at its zero.
pub(super) fn time_axis(first: f64, last: f64) -> (f64, Axis) {
    // A log that was joined late is drawn from its own start.
    let (origin, prefix) = if first > last / 2.0 { (first, "+") } else { (0.0, "") };
    (origin, Axis::linear(0.0, (last - origin) * 1.01, 1.0, |ns| prefix.to_owned() + &time(ns)))
}

/// The pauses along an axis: of time, or of their number if the log has no stamps.
pub(super) struct Timeline<'a> {
    history: &'a History,
    axis: Axis,
    points: Vec<(f64, &'a Pause)>,
}

impl<'a> Timeline<'a> {
    pub(super) fn of(history: &'a History) -> Self {
        let pauses = history.pauses.iter();
        let Some((first, last)) = history.extent() else {
            let axis = Axis::linear(0.0, pauses.len() as f64 + 1.0, 1.0, |n| format!("#{n}"));
            let points = (1..).map(f64::from).zip(pauses).collect();
            return Self { history, axis, points };
        };
        let (origin, axis) = time_axis(first, last);
        let points = pauses.scan(first, |at, pause| {
            *at = pause.span.at.unwrap_or(*at);
            Some((*at - origin, pause))
        });
        Self { history, axis, points: points.collect() }
    }

    /// The left and right edge of each column that has pauses, and those.
    fn columns(&self) -> impl Iterator<Item = (f64, f64, impl Iterator<Item = &Pause> + Clone)> {
        let column = |x| (self.axis.share(x) * COLUMNS as f64).floor();
        self.points.chunk_by(move |a, b| column(a.0) == column(b.0)).map(move |points| {
            let edge = |side| self.axis.value((column(points[0].0) + side) / COLUMNS as f64);
            (edge(0.0), edge(1.0), points.iter().map(|&(_, pause)| pause))
        })
    }

    fn goal(&self, plot: &Plot<'_>) -> Markup {
        html! { @if let Some(goal) = self.history.goal { (plot.level(goal, "goal")) } }
    }

    pub(super) fn pauses(&self) -> Markup {
        let times = self.points.iter().map(|(_, pause)| pause.span.duration.max(100.0));
        let times = times.chain(self.history.goal);
        let (low, high) = times.fold((f64::MAX, 0.0), |(low, high), t| (t.min(low), t.max(high)));
        let plot = Plot { x: &self.axis, y: &Axis::logarithmic(low, high * 1.1, time) };
        let of_kind = |kind| self.points.iter().filter(move |(_, pause)| pause.kind == kind);
        let marks = html! {
            @for kind in Kind::ALL {
                (plot.dots(kind.name(), of_kind(kind).map(|(x, pause)| (*x, pause.span.duration))))
            }
            (self.goal(&plot))
        };
        html! {
            (plot.draw("The length of each pause", &marks))
            (legend(Kind::ALL.map(|kind| (kind.name(), kind.name()))))
        }
    }

    pub(super) fn phases(&self) -> Markup {
        let bars = self.columns().filter_map(|(left, right, pauses)| {
            let detailed = pauses.filter(|pause| pause.phases.is_some());
            let longest = detailed.max_by(|a, b| a.span.duration.total_cmp(&b.span.duration))?;
            let tops = longest.breakdown()?.scan(0.0, |top, time| {
                *top += time;
                Some(*top)
            });
            Some((left, right, [0.0].into_iter().chain(tops).collect::<Vec<f64>>()))
        });
        let bars: Vec<_> = bars.collect();
        let Some(high) = bars.iter().map(|(.., tops)| tops[COLOURS.len()]).reduce(f64::max) else {
            let has_phases = |pause: &Pause| matches!(pause.kind, Kind::Young | Kind::Mixed);
            if !self.history.pauses.iter().any(has_phases) {
                return html! { p.note { "Only young and mixed pauses have phases, and none ran." } };
            }
            return needs("phases", "-XX:+PrintGCDetails");
        };
        let near_goal = self.history.goal.filter(|&goal| goal < 3.0 * high).unwrap_or(0.0);
        let y = Axis::linear(0.0, high.max(near_goal) * 1.1, 1.0, time);
        let plot = Plot { x: &self.axis, y: &y };
        let marks = html! {
            @for (phase, colour) in COLOURS.iter().enumerate() {
                (plot.boxes(colour, bars.iter().map(|(left, right, tops)| {
                    [(*left, tops[phase]), (*right, tops[phase + 1])]
                })))
            }
            (self.goal(&plot))
        };
        html! {
            (plot.draw("The phases of young and mixed pauses", &marks))
            (legend(COLOURS.into_iter().zip(PHASES.into_iter().chain(["Other"]))))
            @if self.points.len() > bars.len() {
                p.note { "Each bar is the longest young or mixed pause in its stretch." }
            }
        }
    }

    pub(super) fn occupancy(&self) -> Markup {
        let extremes = self.columns().filter_map(|(left, right, pauses)| {
            let heap = pauses.filter_map(|pause| pause.heap).reduce(|a, b| Occupancy {
                before: a.before.max(b.before),
                after: a.after.min(b.after),
                capacity: b.capacity,
            });
            Some((left.midpoint(right), heap?))
        });
        let heaps: Vec<_> = extremes.collect();
        let Some(high) = heaps.iter().map(|(_, h)| h.capacity.max(h.before)).reduce(f64::max)
        else {
            return needs("heap sizes", "-XX:+PrintGCDetails");
        };
        let unit = 1024f64.powf((high.max(2.0) / 2.0).log(1024.0).floor());
        let y = Axis::linear(0.0, high * 1.05, unit, size);
        let plot = Plot { x: &self.axis, y: &y };
        let marking = self.points.windows(2).filter(|pair| pair[1].1.during_marking);
        let mut marking: Vec<_> = marking.map(|pair| (pair[0].0, pair[1].0)).collect();
        let column = self.axis.value(1.0 / COLUMNS as f64);
        marking.dedup_by(|next, kept| {
            let joins = next.0 - kept.1 < column / 2.0;
            kept.1 = if joins { next.1 } else { kept.1 };
            joins
        });
        let marks = html! {
            (plot.boxes("marking", marking.iter().map(|&(from, to)| [(from, 0.0), (to, f64::MAX)])))
            (plot.line("grey", heaps.iter().map(|(x, heap)| (*x, heap.capacity))))
            (plot.line("orange", heaps.iter().map(|(x, heap)| (*x, heap.before))))
            (plot.line("blue", heaps.iter().map(|(x, heap)| (*x, heap.after))))
            @if heaps.len() < 30 {
                (plot.dots("orange", heaps.iter().map(|(x, heap)| (*x, heap.before))))
                (plot.dots("blue", heaps.iter().map(|(x, heap)| (*x, heap.after))))
            }
        };
        html! {
            (plot.draw("The heap in use around each pause", &marks))
            (legend([
                ("grey", "heap size"),
                ("orange", "in use before a pause"),
                ("blue", "after"),
                ("marking", "marking"),
            ]))
        }
    }
}

pub(super) fn utilisation(history: &History) -> Markup {
    const POINTS: u32 = 80;
    let Some((first, last)) = history.extent() else {
        return needs("time stamps", "-XX:+PrintGCTimeStamps");
    };
    let longest = history.stretches().map(|(start, end)| end - start).fold(100.0, f64::max);
    let x = Axis::logarithmic(longest, last - first, time);
    let y = Axis::linear(0.0, 100.0, 1.0, |percent| format!("{percent}%"));
    let plot = Plot { x: &x, y: &y };
    // A window longer than the log would count time that nothing is known of.
    let windows = (0..=POINTS).map(|point| x.value(f64::from(point) / f64::from(POINTS)));
    let windows: Vec<f64> = windows.filter(|&window| window <= last - first).collect();
    let percents = figures::utilisation(history, &windows).into_iter().map(|share| share * 100.0);
    let marks = plot.line("blue", windows.iter().copied().zip(percents));
    let counted = if history.stalls.is_empty() { "pauses" } else { "stalls" };
    let usual = figures::usual_windows(history).into_iter();
    let usual = usual.map(|(window, share)| format!(" {} in {}", percent(share), time(window)));
    let usual = usual.collect::<Vec<_>>().join(",");
    html! {
        (plot.draw("Minimum mutator utilisation by window length", &marks))
        p.note {
            "The share of the worst window of each length that was free of " (counted)
            @if !usual.is_empty() { ":" (usual) } "."
        }
    }
}
