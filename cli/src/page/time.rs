//! Where the time went: in all, and along the run.

use maud::{Markup, html};

use super::{
    legend, needs,
    plot::{Axis, Plot},
    tables::table,
};
use crate::{
    figures::Figures,
    history::{Collector, History, StallKind},
    shares::{PARTS, Shares},
    units::{percent, time},
};

const COLOURS: [&str; PARTS.len()] = ["blue", "red", "orange", "green", "grey"];
const LOGGING: usize = PARTS.len() - 1;

/// The run is cut into this many windows.
const WINDOWS: usize = 60;

pub(super) fn totals(history: &History) -> Markup {
    let shares = Shares::of(history);
    let row = |name: &str, total: f64, figures: Option<Figures>| {
        [
            name.to_owned(),
            figures.map_or(String::new(), |figures| figures.count.to_string()),
            figures.map_or(String::new(), |figures| time(figures.max)),
            time(total),
            shares.share(total).map_or(String::new(), percent),
        ]
    };
    let [waits, assists, sweeps] = StallKind::ALL.map(|it| Some(Figures::of_stalls(history, it)));
    let figures = [Some(Figures::of(history)), waits, assists, sweeps, None];
    let parts = PARTS.into_iter().zip(shares.parts).zip(figures);
    let parts = parts.filter(|((_, total), _)| *total > 0.0);
    let rows = parts.map(|((name, total), figures)| row(name, total, figures));
    let program = shares.program.map(|total| row("the program", total, None));
    // A heap with no young generation may have no pause with phases.
    let has_details =
        history.pauses.iter().any(|pause| pause.phases.is_some()) || !history.log_costs.is_empty();
    html! {
        (table(["spent on", "count", "longest", "total", "share"], program.into_iter().chain(rows)))
        @if let Some((listener, in_pauses)) = shares.logging {
            p.note {
                "Logging took " (time(listener)) " in the listener and " (time(in_pauses))
                " inside pauses. Only this table and the chart of shares take that out of the pauses."
            }
        } @else if has_details && history.collector != Collector::HotSpot {
            p.note { "The log does not tell its own cost, which counts here as the program's." }
        }
        @if !has_details && history.stalls.is_empty() && history.collector != Collector::HotSpot {
            (needs("assists or sweeping steps, which count here as the program's", "-XX:+PrintGCDetails"))
        }
    }
}

pub(super) fn along(history: &History) -> Markup {
    let Some((first, last)) = history.extent() else {
        return needs("time stamps", "-XX:+PrintGCTimeStamps");
    };
    let width = (last - first).max(WINDOWS as f64) / WINDOWS as f64;
    let mut windows = [[0.0; PARTS.len()]; WINDOWS];
    let mut add = |part: usize, end: Option<f64>, length: f64, sign: f64| {
        let Some(end) = end.map(|end| end - first) else { return };
        let start = (end - length).max(0.0);
        let touched = windows.iter_mut().enumerate().skip((start / width) as usize);
        for (index, window) in touched.take_while(|(index, _)| (*index as f64) * width < end) {
            let left = index as f64 * width;
            window[part] += sign * (end.min(left + width) - start.max(left)) / width;
        }
    };
    for pause in &history.pauses {
        add(0, pause.span.end(), pause.span.duration, 1.0);
    }
    for stall in &history.stalls {
        add(1 + stall.kind as usize, stall.span.end(), stall.span.duration, 1.0);
    }
    for cost in &history.log_costs {
        add(LOGGING, cost.listener.end(), cost.listener.duration + cost.in_pauses, 1.0);
        add(0, cost.listener.at, cost.in_pauses, -1.0);
    }
    let (origin, x) = super::charts::time_axis(first, last);
    let y = Axis::linear(0.0, 100.0, 1.0, |percent| format!("{percent}%"));
    let plot = Plot { x: &x, y: &y };
    let bar = |part: usize, index: usize| {
        let top = |parts: usize| windows[index][..parts].iter().map(|it| it.max(0.0)).sum::<f64>();
        let left = first - origin + index as f64 * width;
        [(left, top(part) * 100.0), (left + width, top(part + 1) * 100.0)]
    };
    let marks = html! {
        @for (part, colour) in COLOURS.iter().enumerate() {
            (plot.boxes(colour, (0..WINDOWS).map(|index| bar(part, index))))
        }
    };
    html! {
        (plot.draw("The share of each window that the program did not have", &marks))
        (legend(COLOURS.into_iter().zip(PARTS)))
        p.note { "Each bar is a window of " (time(width)) ". The space above it is the program's." }
    }
}
