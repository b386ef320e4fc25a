//! The plots of an experiment's report.

use super::{Estimate, Outcome, Point, Stage};
use crate::plot::{Area, Drawn, LIMITS, TRACE, axes, chart, constellation, legend, svg};
use plotters::prelude::*;

impl Outcome {
    pub(super) fn axis_name(&self) -> String {
        let name = if self.parameter == "cn" { "C/N" } else { &self.parameter };
        if self.unit.is_empty() { name.into() } else { format!("{name} ({})", self.unit) }
    }

    /// The name of each curve of a stream, and its estimate at each point.
    pub(super) fn curves(&self, stream: usize) -> Vec<(String, Vec<(f64, Estimate)>)> {
        let curve = |of: &dyn Fn(&Point) -> Option<Estimate>| {
            self.points
                .iter()
                .filter_map(|point| Some((point.value, of(point)?)))
                .collect::<Vec<_>>()
        };
        let coded = Stage::ALL.map(|stage| {
            (stage.to_string(), curve(&|point| point.streams.get(stream)?.stages[stage as usize]))
        });
        let uncoded = [
            ("double-precision".into(), curve(&|point| Some(point.uncoded?.double))),
            ("fixed-point".into(), curve(&|point| Some(point.uncoded?.fixed))),
        ];
        coded.into_iter().chain(uncoded).filter(|(_, points)| !points.is_empty()).collect()
    }

    pub(super) fn curves_svg(&self, stream: usize, title: &str) -> String {
        let curves = self.curves(stream);
        let (first, last) = (self.points[0].value, self.points[self.points.len() - 1].value);
        let margin = if last > first { 0.04 * (last - first) } else { 1.0 };
        let least = curves
            .iter()
            .flat_map(|(_, points)| points)
            .map(|(_, estimate)| if estimate.errors > 0 { estimate.ber } else { estimate.high });
        let floor =
            10_f64.powf((least.chain(self.target).fold(1e-2, f64::min) / 2.0).log10().floor());
        svg((960, 520), |area| {
            let mut chart = chart(area, title)
                .build_cartesian_2d(first - margin..last + margin, (floor..1.0).log_scale())?;
            axes!(chart, self.axis_name(), "Bit error ratio")
                .y_label_formatter(&|ber| format!("{ber:.0e}"))
                .draw()?;
            let theory = self
                .points
                .iter()
                .filter_map(|point| Some((point.value, point.uncoded?.theory.max(floor))))
                .collect();
            let target = self
                .target
                .iter()
                .flat_map(|&target| [(first - margin, target), (last + margin, target)])
                .collect();
            for (name, line, colour) in
                [("theory", theory, BLACK), ("target", target, RGBColor(150, 150, 150))]
                    .into_iter()
                    .filter(|(_, line, _): &(_, Vec<_>, _)| !line.is_empty())
            {
                chart
                    .draw_series(LineSeries::new(line, colour))?
                    .label(name)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour));
            }
            for ((name, points), colour) in curves.iter().zip([LIMITS[1], TRACE, LIMITS[2]]) {
                let (seen, clean) =
                    points.iter().partition::<Vec<_>, _>(|(_, estimate)| estimate.errors > 0);
                let line = chart.draw_series(LineSeries::new(
                    seen.iter().map(|(value, estimate)| (*value, estimate.ber)),
                    colour.stroke_width(2),
                ))?;
                line.label(name).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
                });
                chart.draw_series(seen.iter().map(|(value, estimate)| {
                    ErrorBar::new_vertical(
                        *value,
                        estimate.low.max(floor),
                        estimate.ber,
                        estimate.high,
                        colour.filled(),
                        7,
                    )
                }))?;
                chart.draw_series(clean.iter().map(|(value, estimate)| {
                    EmptyElement::at((*value, estimate.high))
                        + Polygon::new([(-5, -4), (5, -4), (0, 5)], colour.mix(0.6))
                }))?;
            }
            let falls = self.deciding(&self.points[0]).ber
                >= self.deciding(&self.points[self.points.len() - 1]).ber;
            legend(
                &mut chart,
                if falls {
                    SeriesLabelPosition::UpperRight
                } else {
                    SeriesLabelPosition::UpperLeft
                },
            )
        })
    }

    /// A point's constellation and spectrum, above its power and its errors over time.
    pub(super) fn snapshot_svg(&self, point: &Point) -> String {
        svg((960, 700), |area| {
            let (snapshot, (top, bottom)) = (&point.snapshot, area.split_vertically(400));
            let ((left, right), below) = (top.split_horizontally(400), bottom.split_evenly((1, 2)));
            constellation(&left, "Cells after equalization", snapshot.cells.iter().copied())?;
            trace(
                &right,
                ["Spectrum at the receiver", "MHz", "dB"],
                snapshot.spectrum.iter().map(|&(hz, db)| (hz / 1e6, db)).collect(),
                10.0,
            )?;
            trace(
                &below[0],
                ["Peak power at the receiver", "ms", "dB from the signal's mean"],
                snapshot.envelope.clone(),
                6.0,
            )?;
            let steps = (0..).zip(&snapshot.history).flat_map(|(n, ber)| {
                [n, n + 1].map(|edge| {
                    (100.0 * f64::from(edge) / snapshot.history.len() as f64, 1e3 * ber)
                })
            });
            trace(
                &below[1],
                [&format!("Errors {} over time", self.stage), "% of the run", "per 1000 bits"],
                steps.collect(),
                0.01,
            )
        })
    }
}

/// A line, on a scale of at least `least_span`.
fn trace(
    area: &Area<'_>,
    [title, x, y]: [&str; 3],
    points: Vec<(f64, f64)>,
    least_span: f64,
) -> Drawn {
    let Some((first, last)) = points.first().zip(points.last()) else { return Ok(()) };
    let (low, high) = points
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point.1), high.max(point.1)));
    let margin = 0.05 * (high - low) + (least_span - (high - low)).max(0.0) / 2.0;
    let mut chart = chart(area, title).build_cartesian_2d(
        first.0..last.0,
        if low >= 0.0 { 0.0 } else { low - margin }..high + margin,
    )?;
    axes!(chart, x, y)
        .x_labels(6)
        .x_label_formatter(&|x| format!("{}", *x as f32))
        .y_labels(6)
        .draw()?;
    Ok(chart.draw_series(LineSeries::new(points, TRACE)).map(drop)?)
}
