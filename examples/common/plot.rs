//! Line and scatter plots, on linear or logarithmic axes, in panels one above another.

use std::ops::Range;
use std::path::{Path, PathBuf};

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Outcome;

const PANEL_SIZE: (u32, u32) = (960, 340);
const FONT: &str = "sans-serif";

/// Colours that stay apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(70, 70, 70),
];

type Point = (f64, f64);
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Writes the panels to `target/plots/NAME.svg`, and returns that path.
pub(crate) fn save(name: &str, panels: &[Panel]) -> Outcome<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target").join("plots");
    std::fs::create_dir_all(&folder)?;
    let path = folder.join(format!("{name}.svg"));
    let size = (PANEL_SIZE.0, PANEL_SIZE.1 * panels.len() as u32);
    let page = SVGBackend::new(&path, size).into_drawing_area();
    page.fill(&WHITE)?;
    for (panel, area) in panels.iter().zip(page.split_evenly((panels.len(), 1))) {
        panel.draw(&area)?;
    }
    page.present()?;
    Ok(path.clone())
}

struct Axis {
    label: String,
    log: bool,
}

impl Axis {
    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.log)
    }

    /// Where a value lies along the axis.
    fn place(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// A range that holds the values' places, with a margin.
    fn range(&self, values: impl Iterator<Item = f64>) -> Range<f64> {
        let spans = values.map(|v| self.place(v)).map(|v| (v, v));
        let (low, high) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let margin = if high > low { 0.03 * (high - low) } else { 1.0 + 0.03 * high.abs() };
        low - margin..high + margin
    }

    /// The label of a tick in `range`, without the rounding error in its place.
    fn tick(&self, place: f64, range: &Range<f64>) -> String {
        let value = match self.log {
            true => format!("{:.1e}", 10_f64.powf(place)),
            false if place.abs() < 1e-9 * (range.end - range.start) => "0".into(),
            false => format!("{place:.9e}"),
        };
        let rounded: f64 = value.parse().unwrap_or(place);
        if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
            format!("{rounded}")
        } else {
            format!("{rounded:e}")
        }
    }
}

struct Series {
    label: String,
    points: Vec<Point>,
    mark: Mark,
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Line,
    Dots,
    Band,
}

/// One pair of axes. A point that they cannot show, such as NaN, is left out and breaks its line.
pub(crate) struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// The share of the range that is added above the data, for the legend.
    headroom: f64,
}

impl Panel {
    pub(crate) fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let axis = |label: &str| Axis { label: label.into(), log: false };
        Self { title: title.into(), x: axis(x_label), y: axis(y_label), series: Vec::new(), headroom: 0.0 }
    }

    pub(crate) fn log_x(mut self) -> Self {
        self.x.log = true;
        self
    }

    /// Keeps a band above the data free.
    pub(crate) fn headroom(self, headroom: f64) -> Self {
        Self { headroom, ..self }
    }

    pub(crate) fn log_y(mut self) -> Self {
        self.y.log = true;
        self
    }

    /// Adds a line. An empty label keeps it out of the legend.
    pub(crate) fn line(mut self, label: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.series.push(Series {
            label: label.into(),
            points: points.into_iter().collect(),
            mark: Mark::Line,
        });
        self
    }

    /// Adds dots. An empty label keeps them out of the legend.
    pub(crate) fn scatter(mut self, label: &str, points: impl IntoIterator<Item = Point>) -> Self {
        self.series.push(Series {
            label: label.into(),
            points: points.into_iter().collect(),
            mark: Mark::Dots,
        });
        self
    }

    /// Shades between the low and high values at each `x`, in the colour of the series before.
    pub(crate) fn band(mut self, label: &str, spans: &[(f64, f64, f64)]) -> Self {
        let spans = spans.iter().filter(|s| s.1.is_finite() && s.2.is_finite());
        let points = spans.clone().map(|s| (s.0, s.1)).chain(spans.rev().map(|s| (s.0, s.2))).collect();
        self.series.push(Series { label: label.into(), points, mark: Mark::Band });
        self
    }

    fn shows(&self, &(x, y): &Point) -> bool {
        self.x.shows(x) && self.y.shows(y)
    }

    /// Where the legend hides the fewest points.
    fn emptiest_corner(&self, x: &Range<f64>, y: &Range<f64>) -> SeriesLabelPosition {
        use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
        let share = |value: f64, range: &Range<f64>, axis: &Axis| {
            (axis.place(value) - range.start) / (range.end - range.start)
        };
        let height =
            0.12 + 0.08 * self.series.iter().filter(|series| !series.label.is_empty()).count() as f64;
        let hidden = |left: f64, top: f64| {
            let points = self.series.iter().flat_map(|series| &series.points);
            points
                .filter(|p| {
                    (share(p.0, x, &self.x) - left).abs() < 0.3
                        && (share(p.1, y, &self.y) - top).abs() < height
                })
                .count()
        };
        let corners =
            [(UpperLeft, 0.0, 1.0), (UpperRight, 1.0, 1.0), (LowerRight, 1.0, 0.0), (LowerLeft, 0.0, 0.0)];
        corners.into_iter().min_by_key(|&(_, x, y)| hidden(x, y)).map_or(UpperLeft, |corner| corner.0)
    }

    fn draw(&self, area: &Area) -> Outcome {
        let points = || self.series.iter().flat_map(|series| &series.points).filter(|p| self.shows(p));
        let (x, y) = (self.x.range(points().map(|p| p.0)), self.y.range(points().map(|p| p.1)));
        let y = y.start..y.end + self.headroom * (y.end - y.start);
        let corner = self.emptiest_corner(&x, &y);
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 20))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .x_label_formatter(&|place| self.x.tick(*place, &x))
            .y_label_formatter(&|place| self.y.tick(*place, &y))
            .label_style((FONT, 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;

        let mut coloured = 0_usize;
        for series in &self.series {
            coloured += usize::from(series.mark != Mark::Band);
            let colour = COLOURS[coloured.saturating_sub(1) % COLOURS.len()];
            let place = |piece: &[Point]| -> Vec<Point> {
                piece.iter().map(|p| (self.x.place(p.0), self.y.place(p.1))).collect()
            };
            let pieces = series.points.split(|p| !self.shows(p)).map(place);
            let (shade, stroke, label) = (colour.mix(0.2).filled(), colour.stroke_width(2), &series.label);
            let radius = if series.points.len() > 300 { 1 } else { 3 };
            let drawn = match series.mark {
                Mark::Band => {
                    chart.draw_series([Polygon::new(pieces.flatten().collect::<Vec<_>>(), shade)])?
                }
                Mark::Line => chart.draw_series(pieces.map(|piece| PathElement::new(piece, stroke)))?,
                Mark::Dots => {
                    chart.draw_series(pieces.flatten().map(|p| Circle::new(p, radius, colour.filled())))?
                }
            };
            match series.mark {
                _ if label.is_empty() => continue,
                Mark::Band => {
                    drawn.legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], shade))
                }
                Mark::Line => drawn.legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], stroke)),
                Mark::Dots => drawn.legend(move |(x, y)| Circle::new((x + 9, y), 3, colour.filled())),
            }
            .label(label);
        }

        if self.series.iter().any(|series| !series.label.is_empty()) {
            chart
                .configure_series_labels()
                .position(corner)
                .label_font((FONT, 15))
                .background_style(WHITE.mix(0.85))
                .border_style(BLACK.mix(0.3))
                .draw()?;
        }
        Ok(())
    }
}
