//! The tables.

use maud::{Markup, html};

use crate::{
    figures::Figures,
    history::{History, Kind, Pause},
    pacing,
    units::{moment, size, time},
};

pub(super) fn kinds(history: &History) -> Markup {
    let rows = Kind::ALL.map(|kind| (kind, Figures::of_kind(history, kind)));
    let rows = rows.into_iter().filter(|(_, figures)| figures.count > 0).map(|(kind, figures)| {
        let times = [figures.total, figures.p50, figures.p99, figures.max].map(time);
        let over = figures.over_goal.map_or(String::new(), |over| over.to_string());
        [kind.name().to_owned(), figures.count.to_string()].into_iter().chain(times).chain([over])
    });
    table(
        ["kind", "pauses", "total", "median", "99th percentile", "longest", "over the goal"],
        rows,
    )
}

pub(super) fn pacing(history: &History) -> Markup {
    let rows = pacing::FIGURES.iter().filter_map(|figure| {
        Some([figure.name.to_owned()].into_iter().chain(figure.spread(history)?.map(figure.show)))
    });
    table(["figure", "least", "median", "greatest"], rows)
}

pub(super) fn longest(history: &History) -> Markup {
    let mut pauses: Vec<&Pause> = history.pauses.iter().collect();
    pauses.sort_by(|a, b| b.span.duration.total_cmp(&a.span.duration));
    let rows = pauses.into_iter().take(10).map(|pause| {
        let heap = pause.heap.map(|heap| format!("{} → {}", size(heap.before), size(heap.after)));
        [
            pause.describe(),
            moment(pause.span.at),
            time(pause.span.duration),
            heap.unwrap_or_default(),
            pause
                .longest_phase()
                .map_or(String::new(), |(name, ns)| format!("{name}, {}", time(ns))),
        ]
    });
    table(["pause", "at", "length", "heap in use", "longest phase"], rows)
}

pub(super) fn table<const N: usize>(
    heads: [&str; N],
    rows: impl Iterator<Item = impl IntoIterator<Item = String>>,
) -> Markup {
    html! {
        table {
            tr { @for head in heads { th { (head) } } }
            @for row in rows { tr { @for cell in row { td { (cell) } } } }
        }
    }
}
