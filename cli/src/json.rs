//! What `--json` prints. Fields may be added, and none goes away.

use std::path::Path;

use g1gc::event::Event;
use serde_json::{Map, Value, json};

use crate::{
    advice::advise,
    figures::{Figures, usual_windows},
    history::{History, Kind, StallKind},
    misses, pacing,
    shares::Shares,
};

/// A time or a size as the whole number that it is.
fn whole(value: f64) -> u64 {
    value.round() as u64
}

fn figures(figures: Figures) -> Value {
    json!({
        "count": figures.count,
        "total_ns": whole(figures.total),
        "p50_ns": whole(figures.p50),
        "p99_ns": whole(figures.p99),
        "max_ns": whole(figures.max),
        "over_goal": figures.over_goal,
    })
}

fn pacing(history: &History) -> Option<Map<String, Value>> {
    let number = |value: f64| if value.fract() == 0.0 { json!(whole(value)) } else { json!(value) };
    let spreads = pacing::FIGURES.iter().map(|figure| {
        let [min, p50, max] = figure.spread(history)?.map(number);
        Some((figure.key.into(), json!({"min": min, "p50": p50, "max": max})))
    });
    spreads.chain([Some(("cycles".into(), history.pacings.len().into()))]).collect()
}

pub(crate) fn report(history: &History, page: Option<&Path>) -> Value {
    let shares = Shares::of(history);
    let count =
        |kind: Kind| (kind.name().replace('-', "_"), Figures::of_kind(history, kind).count.into());
    let stalls = |kind| figures(Figures::of_stalls(history, kind));
    let windows = usual_windows(history).into_iter();
    let windows =
        windows.map(|(window, share)| json!({"window_ns": whole(window), "share": share}));
    let misses = misses::all(history).into_iter().map(|miss| {
        json!({
            "at_ns": miss.span.at.map(whole),
            "duration_ns": whole(miss.span.duration),
            "try": misses::remedy(&miss.reason, history.collector),
            "reason": miss.reason,
        })
    });
    let advice = advise(history).into_iter().map(|it| json!({"title": it.title, "text": it.text}));
    json!({
        "goal_ns": history.goal.map(whole),
        "block_bytes": history.block.map(whole),
        "elapsed_ns": shares.elapsed.map(whole),
        "collections": Map::from_iter(Kind::ALL.map(count)),
        "pauses": figures(Figures::of(history)),
        "waits": stalls(StallKind::Wait),
        "assists": stalls(StallKind::Assist),
        "sweeping_steps": stalls(StallKind::Sweep),
        "logging": shares.logging.map(|(listener, in_pauses)| {
            json!({"listener_ns": whole(listener), "in_pauses_ns": whole(in_pauses)})
        }),
        "pacing": pacing(history),
        "utilisation": Value::from_iter(windows),
        "misses": Value::from_iter(misses),
        "advice": Value::from_iter(advice),
        "runs": history.restarts + 1,
        "events_lost": history.dropped,
        "lines_skipped": history.passed_over.len(),
        "page": page.map(Path::to_string_lossy),
    })
}

/// An event's name under `event`, and its fields. It goes by the `Debug` text, which is that of
/// the frames and so is a stored format.
pub(crate) fn event(event: &Event) -> Value {
    let text = format!("{event:?}");
    let mut words = text.split([' ', ',', '(', ')']).filter(|word| !word.is_empty());
    let name = words.next().unwrap_or_default();
    let mut object = fields(&mut words.peekable());
    object.insert("event".into(), name.into());
    object.into()
}

/// The `name: value` pairs up to a closing brace.
fn fields<'a>(
    words: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
) -> Map<String, Value> {
    let mut object = Map::new();
    while let Some(word) = words.next().filter(|&word| word != "}") {
        let Some((name, value)) = word.strip_suffix(':').and_then(|it| Some((it, words.next()?)))
        else {
            continue;
        };
        let value = match words.next_if_eq(&"{") {
            Some(_) => fields(words).into(),
            None => value.parse().unwrap_or_else(|_| Value::from(value)),
        };
        object.insert(name.into(), value);
    }
    object
}
