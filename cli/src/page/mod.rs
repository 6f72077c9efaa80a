//! The page. Text goes through maud, which escapes it; only the style and the script do not.

mod charts;
mod misses;
mod plot;
mod regions;
mod tables;
mod time;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::{
    advice::advise,
    figures::Figures,
    history::History,
    shares::Shares,
    units::{count, percent, size, time},
};

/// One HTML page that needs no other file. Its size has a bound, however long the history.
pub fn page(history: &History, title: &str) -> String {
    let timeline = charts::Timeline::of(history);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                // Without an icon, a browser asks the server for one.
                link rel="icon" href="data:,";
                title { "g1gc: " (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                h1 { "g1gc " span { (title) } }
                p.note { (about(history)) }
                (tiles(history))
                (advice(history))
                div.charts {
                    section { h2 { "Where the time went" } (time::totals(history)) }
                    section { h2 { "Shares of the time" } (time::along(history)) }
                    section { h2 { "Pauses" } (timeline.pauses()) }
                    section { h2 { "Phases" } (timeline.phases()) }
                    section { h2 { "Occupancy" } (timeline.occupancy()) }
                    section { h2 { "Minimum mutator utilisation" } (charts::utilisation(history)) }
                }
                (misses::section(history))
                section { h2 { "Regions" } (regions::map(history)) }
                section { h2 { "By kind" } (tables::kinds(history)) }
                @if !history.pacings.is_empty() {
                    section { h2 { "Pacing" } (tables::pacing(history)) }
                }
                section { h2 { "Longest pauses" } (tables::longest(history)) }
            }
        }
    };
    page.into_string()
}

fn about(history: &History) -> String {
    let passed = &history.passed_over;
    let first: Vec<_> = passed.iter().take(5).map(usize::to_string).collect();
    let more = if passed.len() > first.len() { ", …" } else { "" };
    let which =
        if first.is_empty() { String::new() } else { format!(" ({}{more})", first.join(", ")) };
    let facts = [
        Some(history.goal.map_or("Goal not in the log".into(), |ns| format!("Goal {}", time(ns)))),
        history.block.map(|bytes| format!("block {}", size(bytes))),
        history.region.map(|bytes| format!("regions of {}", size(bytes))),
        (history.restarts > 0).then(|| format!("{} runs laid end to end", history.restarts + 1)),
        Some(format!("{} passed over{which}", count(passed.len(), "line"))),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn tiles(history: &History) -> Markup {
    let all = Figures::of(history);
    let shares = Shares::of(history);
    let stalled = history.stalls.iter().map(|stall| stall.span.duration).reduce(|a, b| a + b);
    let tiles = [
        ("pauses", Some(all.count.to_string())),
        ("median", Some(time(all.p50))),
        ("99th percentile", Some(time(all.p99))),
        ("longest", Some(time(all.max))),
        ("over the goal", all.over_goal.map(|over| over.to_string())),
        ("paused", Some(time(all.total))),
        ("of the time", shares.share(all.total).map(percent)),
        ("in other stalls", stalled.map(time)),
        ("logging", shares.logging.map(|_| time(shares.logging_time()))),
    ];
    html! {
        dl.tiles {
            @for (label, value) in tiles {
                @if let Some(value) = value { div { dt { (label) } dd { (value) } } }
            }
        }
    }
}

fn advice(history: &History) -> Markup {
    let findings = advise(history);
    html! {
        @for finding in &findings { p.advice { b { (finding.title) ". " } (finding.text) } }
        @if findings.is_empty() {
            p.advice.fine { b { "Nothing to change. " } "The log shows no sign of trouble." }
        }
    }
}

/// Says what the log lacks for a section.
fn needs(what: &str, option: &str) -> Markup {
    html! { p.note { "The log has no " (what) ". Record it with " code { (option) } "." } }
}

/// Pairs of a CSS colour class and its meaning.
fn legend<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> Markup {
    html! { ul.legend { @for (class, label) in entries { li { i class=(class) {} (label) } } } }
}
