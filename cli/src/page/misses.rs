//! The missed goals: by reason, and one by one.

use maud::{Markup, html};

use super::tables::table;
use crate::{
    history::History,
    misses::{all, by_reason, remedy},
    units::{moment, time},
};

/// These keep the page small. `--json` has every miss.
const MOST_REASONS: usize = 20;
const MOST_MISSES: usize = 500;

pub(super) fn section(history: &History) -> Markup {
    let mut misses = all(history);
    if misses.is_empty() {
        return html! {};
    }
    let reasons = by_reason(&misses).into_iter().take(MOST_REASONS).map(|group| {
        let remedy = remedy(group.reason, history.collector);
        [group.reason.into(), group.count.to_string(), time(group.longest), remedy.into()]
    });
    let reasons = table(["reason", "times", "longest", "what to try"], reasons);
    let count = misses.len();
    if count > MOST_MISSES {
        misses.select_nth_unstable_by(MOST_MISSES, |a, b| {
            b.span.duration.total_cmp(&a.span.duration)
        });
        misses.truncate(MOST_MISSES);
        misses.sort_by(|a, b| a.span.at.unwrap_or(0.0).total_cmp(&b.span.at.unwrap_or(0.0)));
    }
    let each = misses.into_iter().map(|it| [it.reason, moment(it.span.at), time(it.span.duration)]);
    html! {
        section #misses {
            h2 { "Missed goals" }
            div.remedies { (reasons) }
            details {
                summary {
                    @if count > MOST_MISSES { "The longest " (MOST_MISSES) " of " (count) }
                    @else { "Each miss" }
                }
                (table(["reason", "at", "length"], each))
            }
        }
    }
}
