//! The dashboard's charts, drawn by Plotters as inline SVG.
//!
//! Plotters knows only fixed colours and no tooltips. So each colour here is a key, which is replaced by a CSS variable
//! to follow the light or dark theme, and the dots are added afterwards, each with a `<title>`.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::effects::Lattice;
use crate::error::{Error, Result};
use crate::statistics::Estimate;
use crate::table::{escape_html, number, one_line};

const WIDTH: u32 = 340;
const INK: RGBColor = RGBColor(0, 0, 1);
const GRID: RGBColor = RGBColor(0, 0, 2);
const ACCENT: RGBColor = RGBColor(0, 0, 3);

pub struct TrendPoint {
    pub name: String,
    pub hint: String,
    pub estimate: Estimate,
    pub regressed: bool,
}

struct Dot {
    at: (i32, i32),
    hint: String,
    is_bad: bool,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T> = std::result::Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// A line through the runs, within the band of their intervals.
pub fn trend(points: &[TrendPoint]) -> Result<String> {
    let bounds = |point: &TrendPoint| point.estimate.interval.unwrap_or((point.estimate.value, point.estimate.value));
    let placed = || points.iter().enumerate().map(|(index, point)| (index as f64, point));
    let lows = placed().map(|(x, point)| (x, bounds(point).0));
    let band: Vec<_> = lows.chain(placed().rev().map(|(x, point)| (x, bounds(point).1))).collect();
    draw(140, |area| {
        let names: Vec<_> = points.iter().map(|point| one_line(&point.name)).collect();
        let mut chart = over_steps(area, &names, "", band.iter().map(|(_, y)| *y))?;
        chart.draw_series([Polygon::new(band.clone(), ACCENT.mix(0.18))])?;
        let bar = |(x, point)| PathElement::new([(x, bounds(point).0), (x, bounds(point).1)], ACCENT.mix(0.5));
        chart.draw_series(placed().map(bar))?;
        chart.draw_series(LineSeries::new(placed().map(|(x, it)| (x, it.estimate.value)), ACCENT.stroke_width(2)))?;
        let dot = |(x, point): (f64, &TrendPoint)| Dot {
            at: chart.backend_coord(&(x, point.estimate.value)),
            hint: point.hint.clone(),
            is_bad: point.regressed,
        };
        Ok(placed().map(dot).collect())
    })
}

/// Every mix, by how many of its modules are typed.
pub fn lattice(lattice: &Lattice) -> Result<String> {
    let ratios = || lattice.mixes.iter().map(|mix| mix.seconds / lattice.untyped);
    draw(200, |area| {
        let counts: Vec<_> = (0..=lattice.module_count()).map(|count| count.to_string()).collect();
        let mut chart = over_steps(area, &counts, "typed modules", ratios())?;
        chart.draw_series([PathElement::new([(-0.5, 1.0), (counts.len() as f64 - 0.5, 1.0)], INK)])?;
        let dots = lattice.mixes.iter().zip(ratios()).enumerate().map(|(index, (mix, ratio))| {
            let spread = ((index * 3 + 3) % 7) as f64 * 0.06 - 0.18;
            let at = chart.backend_coord(&(mix.typed_modules() as f64 + spread, ratio));
            Dot { at, hint: format!("{}: {ratio:.2}", mix.letters()), is_bad: ratio > 1.05 }
        });
        Ok(dots.collect())
    })
}

/// A row for each name, with a stem from 1 to its ratio on a logarithmic scale.
pub fn ratios(rows: &[(String, f64)]) -> Result<String> {
    let reach = rows.iter().map(|(_, ratio)| ratio.log2().abs()).fold(1.0, f64::max) * 1.1;
    let placed = || rows.iter().rev().enumerate().map(|(row, (name, ratio))| (row as f64, name, *ratio));
    draw(16 * rows.len() as u32 + 36, |area| {
        let mut chart = frame(area, 22, 125).build_cartesian_2d(-reach..reach, -0.5..rows.len() as f64 - 0.5)?;
        let names: Vec<_> = placed().map(|(_, name, _)| one_line(&tail(name, 20))).collect();
        let doublings = |x: &f64| if *x < 0.0 { format!("1/{:.0}", (-x).exp2()) } else { format!("{:.0}", x.exp2()) };
        let x_label = |x: &f64| if x.fract() == 0.0 { doublings(x) } else { String::new() };
        grid(&mut chart, (5, &x_label), (rows.len() + 1, &|y| label_at(&names, *y)), "")?;
        chart.draw_series([PathElement::new([(0.0, -0.5), (0.0, rows.len() as f64 - 0.5)], INK)])?;
        let stem = |(y, _, ratio): (_, _, f64)| PathElement::new([(0.0, y), (ratio.log2(), y)], ACCENT.stroke_width(2));
        chart.draw_series(placed().map(stem))?;
        let dot = |(y, name, ratio): (_, _, f64)| Dot {
            at: chart.backend_coord(&(ratio.log2(), y)),
            hint: format!("{name}: {ratio:.2}"),
            is_bad: ratio > 1.0,
        };
        Ok(placed().map(dot).collect())
    })
}

fn draw(height: u32, paint: impl FnOnce(&Area) -> Drawn<Vec<Dot>>) -> Result<String> {
    let mut svg = String::new();
    let dots = {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        let dots = paint(&area).and_then(|dots| area.present().map(|()| dots));
        dots.map_err(|cause| Error::new(format!("cannot draw a chart: {cause}")))?
    };
    let mut svg = svg.trim_end().trim_end_matches("</svg>").replace(" font-family=\"sans-serif\"", "");
    for (RGBColor(.., key), variable) in [(INK, "muted"), (GRID, "rule"), (ACCENT, "accent")] {
        svg = svg.replace(&format!("\"#0000{key:02X}\""), &format!("\"var(--{variable})\""));
    }
    for Dot { at: (x, y), hint, is_bad } in dots {
        let (class, hint) = (if is_bad { "dot bad" } else { "dot" }, escape_html(&hint));
        svg += &format!("<circle class=\"{class}\" cx=\"{x}\" cy=\"{y}\" r=\"3.5\"><title>{hint}</title></circle>\n");
    }
    Ok(svg + "</svg>")
}

/// Axes with a named step at each whole x, and room for all the `values`.
fn over_steps<'a, 'b>(
    area: &'a Area<'b>,
    steps: &[String],
    caption: &str,
    values: impl Iterator<Item = f64>,
) -> Drawn<Chart<'a, 'b>> {
    let (low, high) = values.map(|y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 0.0));
    // The least margin keeps noise from filling a chart.
    let margin = ((high - low) * 0.12).max(high * 0.06).max(0.02);
    let (xs, ys) = (-0.5..steps.len().max(1) as f64 - 0.5, (low - margin).max(0.0)..high + margin);
    let mut chart = frame(area, if caption.is_empty() { 22 } else { 36 }, 46).build_cartesian_2d(xs, ys)?;
    let y_label = |y: &f64| if *y >= 1e6 { format!("{y:.2e}") } else { number(*y) };
    grid(&mut chart, (5, &|x| label_at(steps, *x)), (5, &y_label), caption)?;
    Ok(chart)
}

fn frame<'a, 'b, 'c>(area: &'a Area<'b>, bottom: u32, left: u32) -> ChartBuilder<'a, 'c, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(6).margin_right(22).x_label_area_size(bottom).y_label_area_size(left);
    builder
}

/// How many labels an axis has at most, and their text.
type Labels<'a> = (usize, &'a dyn Fn(&f64) -> String);

fn grid(chart: &mut Chart, x: Labels, y: Labels, caption: &str) -> Drawn<()> {
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(x.0).x_label_formatter(x.1).y_labels(y.0).y_label_formatter(y.1).x_desc(caption);
    mesh.disable_x_mesh().max_light_lines(0).bold_line_style(GRID).light_line_style(GRID).axis_style(GRID);
    mesh.label_style(("sans-serif", 13, &INK)).draw()
}

fn label_at(names: &[String], position: f64) -> String {
    let is_step = position > -0.01 && (position - position.round()).abs() < 0.01;
    names.get(position.round() as usize).filter(|_| is_step).cloned().unwrap_or_default()
}

fn tail(text: &str, length: usize) -> String {
    match text.chars().count().checked_sub(length + 1) {
        Some(excess) => format!("…{}", text.chars().skip(excess + 2).collect::<String>()),
        None => text.to_owned(),
    }
}
