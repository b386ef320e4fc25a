//! The measurement's plots, as SVG.

use super::Measurement;
use plotters::coord::Shift;
use plotters::prelude::*;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

const TRACE: RGBColor = RGBColor(31, 95, 170);
const LIMITS: [RGBColor; 3] =
    [RGBColor(200, 40, 40), RGBColor(225, 130, 20), RGBColor(60, 140, 70)];
const GRID: RGBColor = RGBColor(225, 225, 225);
/// Points in a line; a longer trace keeps the extreme of each stretch.
const LINE_POINTS: usize = 1400;

fn svg(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
        area.fill(&WHITE)
            .map_err(Into::into)
            .and_then(|()| draw(&area))
            .expect("drawing into a string does not fail");
    }
    text
}

fn chart<'a, 'b>(area: &'a Area<'b>, title: &str) -> ChartBuilder<'a, 'b, SVGBackend<'b>> {
    let mut chart = ChartBuilder::on(area);
    chart.caption(title, ("sans-serif", 20)).margin(14).x_label_area_size(44).y_label_area_size(54);
    chart
}

/// Axes and a grid for any chart of two real values.
macro_rules! axes {
    ($chart:expr, $x:expr, $y:expr) => {
        $chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(("sans-serif", 15))
            .x_desc($x)
            .y_desc($y)
    };
}

fn thinned(points: &[(f64, f64)], sign: f64) -> impl Iterator<Item = (f64, f64)> {
    let extreme = move |stretch: &[(f64, f64)]| {
        stretch.iter().copied().max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))
    };
    points.chunks(points.len().div_ceil(LINE_POINTS)).filter_map(extreme)
}

impl Measurement {
    /// The spectrum under its masks.
    pub fn spectrum_svg(&self) -> String {
        svg((900, 480), |area| {
            let (low, high) =
                (self.spectrum[0].0 / 1e6, self.spectrum[self.spectrum.len() - 1].0 / 1e6);
            let mut chart = chart(area, "Spectrum at 10 kHz resolution")
                .build_cartesian_2d(low..high, -120.0..10.0)?;
            axes!(chart, "Offset from the centre (MHz)", "dB from the band")
                .y_label_formatter(&|db| format!("{db:.0}"))
                .draw()?;
            chart.draw_series(LineSeries::new(
                thinned(&self.spectrum, 1.0).map(|(hz, db)| (hz / 1e6, db.max(-120.0))),
                TRACE,
            ))?;
            for (mask, colour) in self.masks.iter().rev().zip(LIMITS) {
                let points = mask
                    .points
                    .iter()
                    .filter(|point| point.margin_db.is_some())
                    .map(|point| (point.offset_mhz, -point.required_db));
                let line = chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
                line.label(format!("{} mask", mask.mask)).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
                });
            }
            Ok(chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperRight)
                .label_font(("sans-serif", 15))
                .background_style(WHITE)
                .draw()?)
        })
    }

    /// The constellation of each layer, above the MER of each carrier. None without a MER.
    pub fn constellation_svg(&self) -> Option<String> {
        let mer = self.mer.as_ref()?;
        Some(svg((420 * mer.layers.len().max(2) as u32, 700), |area| {
            let (top, bottom) = area.split_vertically(430);
            for (layer, area) in
                mer.layers.iter().zip(top.split_evenly((1, mer.layers.len().max(2))))
            {
                let mut chart =
                    chart(&area, &format!("Layer {}: MER {:.1} dB", layer.layer, layer.db))
                        .build_cartesian_2d(-1.5..1.5, -1.5..1.5)?;
                axes!(chart, "I", "Q").x_labels(7).y_labels(7).draw()?;
                // Points that fall on one pixel are drawn once.
                let pixel = |axis: f64| (axis.clamp(-1.5, 1.5) * 120.0).round() as i32;
                let pixels: std::collections::BTreeSet<_> =
                    layer.points.iter().map(|point| (pixel(point.re), pixel(point.im))).collect();
                chart.draw_series(pixels.iter().map(|&(i, q)| {
                    Circle::new((f64::from(i) / 120.0, f64::from(q) / 120.0), 2, TRACE.filled())
                }))?;
            }
            let carriers: Vec<(f64, f64)> =
                (0..).map(f64::from).zip(mer.carriers_db.iter().copied()).collect();
            let range = mer.worst_carrier.1 - 3.0..mer.db + 6.0;
            let mut chart = chart(&bottom, "MER by carrier")
                .build_cartesian_2d(0.0..carriers.len() as f64, range)?;
            axes!(chart, "Carrier", "dB")
                .x_label_formatter(&|carrier| format!("{carrier:.0}"))
                .y_labels(5)
                .draw()?;
            Ok(chart.draw_series(LineSeries::new(thinned(&carriers, -1.0), TRACE)).map(drop)?)
        }))
    }
}
