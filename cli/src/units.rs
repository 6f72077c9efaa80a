//! Numbers for people.

/// Three digits, without needless zeros.
fn short(value: f64) -> String {
    let decimals = [100.0, 10.0].iter().take_while(|&&limit| value < limit).count();
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

fn scaled(value: f64, step: f64, units: [&str; 4]) -> String {
    let power = (1..4).take_while(|&power| value >= step.powi(power)).count();
    format!("{} {}", short(value / step.powi(power as i32)), units[power])
}

pub(crate) fn time(ns: f64) -> String {
    if ns == 0.0 { "0".to_owned() } else { scaled(ns, 1000.0, ["ns", "µs", "ms", "s"]) }
}

/// A moment, with enough digits to find its line in the log.
pub(crate) fn moment(ns: Option<f64>) -> String {
    ns.map_or("unknown".to_owned(), |ns| format!("{:.6} s", ns / 1e9))
}

pub(crate) fn size(bytes: f64) -> String {
    if bytes == 0.0 { "0".to_owned() } else { scaled(bytes, 1024.0, ["B", "KiB", "MiB", "GiB"]) }
}

/// A size as an option takes it, rounded up.
pub(crate) fn option_size(bytes: f64) -> String {
    match (bytes / 1024.0).ceil() {
        kib if kib < 4096.0 => format!("{kib}k"),
        kib => format!("{}m", (kib / 1024.0).ceil()),
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", short(share * 100.0))
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
