//! Axes and paths in SVG.

use std::{collections::BTreeSet, fmt::Write};

use maud::{Markup, html};

const WIDTH: f64 = 620.0;
const HEIGHT: f64 = 220.0;
const LEFT: f64 = 62.0;
const RIGHT: f64 = WIDTH - 22.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 24.0;

pub(super) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Ticks are round multiples of `unit`.
    pub(super) fn linear(low: f64, high: f64, unit: f64, label: impl Fn(f64) -> String) -> Self {
        let high = high.max(low * (1.0 + 1e-9) + 1.0);
        let rough = ((high - low) / unit / 6.0).max(1.0 / unit);
        let decade = 10f64.powf(rough.log10().floor());
        let round = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough);
        let step = round.unwrap_or(10.0) * decade * unit;
        let ticks = (0..8).map(|index| ((low / step).ceil() + f64::from(index)) * step);
        let ticks = ticks.filter(|&tick| tick <= high).map(|tick| (tick, label(tick))).collect();
        Self { low, high, logarithmic: false, ticks }
    }

    /// Widened to whole decades, with a tick at each.
    pub(super) fn logarithmic(low: f64, high: f64, label: impl Fn(f64) -> String) -> Self {
        let first = low.max(1.0).log10().floor() as i32;
        let last = (high.max(1.0).log10().ceil() as i32).max(first + 1);
        let ticks = (first..=last).map(|power| 10f64.powi(power)).map(|tick| (tick, label(tick)));
        let (low, high) = (10f64.powi(first), 10f64.powi(last));
        Self { low, high, logarithmic: true, ticks: ticks.collect() }
    }

    /// How far along `value` is, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.logarithmic { value.ln() } else { value };
        let value = value.clamp(self.low, self.high);
        (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))
    }

    /// The value that is `share` of the way along.
    pub(super) fn value(&self, share: f64) -> f64 {
        match self.logarithmic {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low + (self.high - self.low) * share,
        }
    }
}

pub(super) struct Plot<'a> {
    pub(super) x: &'a Axis,
    pub(super) y: &'a Axis,
}

impl Plot<'_> {
    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (LEFT + (RIGHT - LEFT) * self.x.share(x), BOTTOM - (BOTTOM - TOP) * self.y.share(y))
    }

    /// Points that fall on one spot are drawn once.
    pub(super) fn dots(&self, class: &str, points: impl Iterator<Item = (f64, f64)>) -> Markup {
        let snap = |(x, y): (f64, f64)| ((x / 2.0).round() as i32 * 2, y.round() as i32);
        let spots: BTreeSet<_> = points.map(|point| snap(self.place(point))).collect();
        path("dots", class, spots, |d, (x, y)| write!(d, "M{x} {y}h0"))
    }

    pub(super) fn line(&self, class: &str, points: impl Iterator<Item = (f64, f64)>) -> Markup {
        path("line", class, points, |d, point| {
            let (x, y) = self.place(point);
            write!(d, "{}{x:.1} {y:.1}", if d.is_empty() { 'M' } else { 'L' })
        })
    }

    /// Rectangles, each from two opposite corners.
    pub(super) fn boxes(
        &self,
        class: &str,
        boxes: impl Iterator<Item = [(f64, f64); 2]>,
    ) -> Markup {
        path("boxes", class, boxes, |d, corners| {
            let [(left, bottom), (right, top)] = corners.map(|corner| self.place(corner));
            write!(d, "M{left:.1} {bottom:.1}H{right:.1}V{top:.1}H{left:.1}z")
        })
    }

    /// A dashed line across the plot, if `y` is on it.
    pub(super) fn level(&self, y: f64, label: &str) -> Markup {
        let (_, at) = self.place((0.0, y));
        html! {
            @if y <= self.y.high {
                path.level d=(format!("M{LEFT} {at:.1}H{RIGHT}")) {}
                text.level x=(RIGHT) y=(format!("{:.1}", (at - 4.0).max(TOP))) { (label) }
            }
        }
    }

    pub(super) fn draw(&self, description: &str, marks: &Markup) -> Markup {
        html! {
            svg viewBox=(format!("0 0 {WIDTH} {HEIGHT}")) role="img" aria-label=(description) {
                @for (tick, label) in &self.y.ticks {
                    @let y = self.place((0.0, *tick)).1.round();
                    path.grid d=(format!("M{LEFT} {y}H{RIGHT}")) {}
                    text.y x=(LEFT - 6.0) y=(y + 4.0) { (label) }
                }
                @for (tick, label) in &self.x.ticks {
                    @let x = self.place((*tick, 0.0)).0.round();
                    path.grid d=(format!("M{x} {BOTTOM}v5")) {}
                    text.x x=(x) y=(HEIGHT - 6.0) { (label) }
                }
                (marks)
            }
        }
    }
}

fn path<T>(
    shape: &str,
    class: &str,
    items: impl IntoIterator<Item = T>,
    draw: impl Fn(&mut String, T) -> std::fmt::Result,
) -> Markup {
    let mut d = String::new();
    items.into_iter().try_for_each(|item| draw(&mut d, item)).expect("a string takes any text");
    html! { path class={ (shape) " " (class) } d=(d) {} }
}
