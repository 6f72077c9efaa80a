//! SVG line charts: a panel for each workload, with a logarithmic vertical axis.

use anyhow::{Context, Result};
use plotters::{coord::Shift, prelude::*};
use std::{fs, ops::Range, path::Path};

const FONT: &str = "sans-serif";
const PANEL: (u32, u32) = (460, 300);
const LEGEND_HEIGHT: u32 = 34;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Every panel of a chart has the same lines in the same order.
pub struct Panel {
    pub title: String,
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
}

pub fn draw(file: &Path, axes: [&str; 2], panels: &[Panel]) -> Result<()> {
    let written = fs::create_dir_all(file.with_file_name(""));
    let svg = render(axes, panels)?;
    written.and_then(|()| fs::write(file, svg)).with_context(|| format!("cannot write {file:?}"))
}

fn render(axes: [&str; 2], panels: &[Panel]) -> Result<String> {
    let mut svg = String::new();
    let rows = panels.len().div_ceil(2);
    let size = (2 * PANEL.0, LEGEND_HEIGHT + rows as u32 * PANEL.1);
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        let (top, grid) = page.split_vertically(LEGEND_HEIGHT);
        legend(&top, &panels[0])?;
        for (area, panel) in grid.split_evenly((rows, 2)).iter().zip(panels) {
            plot(area, axes, panel)?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn style(line: usize) -> ShapeStyle {
    COLOURS[line % COLOURS.len()].stroke_width(if line == 0 { 3 } else { 2 })
}

fn legend(area: &Area<'_>, panel: &Panel) -> Result<()> {
    let mut x = 30;
    for (line, (name, _)) in panel.lines.iter().enumerate() {
        area.draw(&PathElement::new([(x, 18), (x + 18, 18)], style(line)))?;
        area.draw(&Text::new(name.as_str(), (x + 24, 12), (FONT, 16)))?;
        x += 44 + 7 * name.len() as i32;
    }
    Ok(())
}

fn plot(area: &Area<'_>, [x_label, y_label]: [&str; 2], panel: &Panel) -> Result<()> {
    let points = || panel.lines.iter().flat_map(|(_, points)| points);
    let (x, y) = (span(points().map(|point| point.0)), span(points().map(|point| point.1)));
    let decades = 10f64.powf(y.start.log10().floor())..10f64.powf(y.end.log10().floor() + 1.0);
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, (FONT, 20))
        .margin(14)
        .x_label_area_size(40)
        .y_label_area_size(60)
        .build_cartesian_2d(x, decades.log_scale())?;
    let plain = |value: &f64| (*value as f32).to_string();
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style((FONT, 14))
        .x_desc(x_label)
        .y_desc(y_label)
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .draw()?;
    // Backwards, so that the first line lies on top.
    for (line, (_, points)) in panel.lines.iter().enumerate().rev() {
        chart.draw_series(LineSeries::new(points.iter().copied(), style(line)))?;
    }
    Ok(())
}

/// From the least value to the greatest.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let spans = values.map(|value| value..value);
    spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(1.0..2.0)
}

#[test]
fn a_chart_names_its_lines_and_survives_empty_ones() {
    let panel = |title: &str, points: Vec<(f64, f64)>| Panel {
        title: title.into(),
        lines: vec![("ours".into(), points), ("theirs".into(), Vec::new())],
    };
    let panels = [panel("ring", vec![(1.0, 5.0), (2.0, 50.0)]), panel("cache", Vec::new())];
    let svg = render(["across", "up"], &panels).unwrap();
    for text in ["ring", "cache", "ours", "theirs", "across", "up"] {
        assert!(svg.lines().any(|line| line == text), "{text}");
    }
}
