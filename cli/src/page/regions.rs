//! The region map, which regions.js draws.

use maud::{Markup, PreEscaped, html};
use serde_json::json;

use super::{legend, needs};
use crate::{
    history::{History, RegionMap},
    units::{moment, time},
};

/// Past either limit, the slider skips maps.
const MOST_MAPS: usize = 2000;
const MOST_RUNS: usize = 150_000;

pub(super) fn map(history: &History) -> Markup {
    let maps = &history.maps;
    if maps.is_empty() {
        return needs("region lines", "-XX:+G1PrintHeapRegions");
    }
    let runs: usize = maps.iter().map(|map| map.runs.len()).sum();
    let stride = maps.len().div_ceil(MOST_MAPS).max(runs.div_ceil(MOST_RUNS));
    let shown: Vec<_> = maps.iter().step_by(stride).map(|map| frame(history, map)).collect();
    let ends = maps.iter().filter_map(|map| map.runs.last()).map(|run| run.first + run.count);
    html! {
        input #slider type="range" aria-label="Collection" min="0" max=(shown.len() - 1)
            value=(shown.len() / 2);
        p #caption {}
        canvas #map data-regions=(ends.max().unwrap_or(1)) data-maps=(json!(shown).to_string()) {}
        (legend([("E", "eden"), ("S", "survivor"), ("O", "old"), ("H", "humongous"), ("F", "free")]))
        p.note {
            "The solid part of a region is live."
            @if stride > 1 { " The slider stops at one map in " (stride) "." }
        }
        script { (PreEscaped(include_str!("regions.js"))) }
    }
}

/// A caption, and the runs as `first,count,role,live` with spaces between.
fn frame(history: &History, map: &RegionMap) -> [String; 2] {
    let (number, pause) = (map.pause + 1, &history.pauses[map.pause]);
    let at = pause.span.at.map_or(String::new(), |at| format!(" at {}", moment(Some(at))));
    let runs = map.runs.iter();
    let runs =
        runs.map(|run| format!("{},{},{},{}", run.first, run.count, run.role, run.live_percent));
    [
        format!("After pause {number}{at}: {}, {}", pause.describe(), time(pause.span.duration)),
        runs.collect::<Vec<_>>().join(" "),
    ]
}
