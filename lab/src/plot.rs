//! What all plots share. They are SVG, with their text left as text.

use plotters::coord::Shift;
use plotters::prelude::*;

pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(crate) type Drawn = Result<(), Box<dyn std::error::Error>>;

pub(crate) const TRACE: RGBColor = RGBColor(31, 95, 170);
pub(crate) const LIMITS: [RGBColor; 3] =
    [RGBColor(200, 40, 40), RGBColor(225, 130, 20), RGBColor(60, 140, 70)];
pub(crate) const GRID: RGBColor = RGBColor(225, 225, 225);
/// Points in a line; a longer trace keeps the extreme of each stretch.
const LINE_POINTS: usize = 1400;

pub(crate) fn svg(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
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

pub(crate) fn chart<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
) -> ChartBuilder<'a, 'b, SVGBackend<'b>> {
    let mut chart = ChartBuilder::on(area);
    chart.caption(title, ("sans-serif", 20)).margin(14).x_label_area_size(44).y_label_area_size(58);
    chart
}

/// Axes and a grid for any chart of two real values.
macro_rules! axes {
    ($chart:expr, $x:expr, $y:expr) => {
        $chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style($crate::plot::GRID)
            .label_style(("sans-serif", 15))
            .x_desc($x)
            .y_desc($y)
    };
}
pub(crate) use axes;

pub(crate) fn legend<'a, 'b: 'a, C: CoordTranslate>(
    chart: &mut ChartContext<'a, SVGBackend<'b>, C>,
    position: SeriesLabelPosition,
) -> Drawn {
    Ok(chart
        .configure_series_labels()
        .position(position)
        .label_font(("sans-serif", 15))
        .background_style(WHITE)
        .draw()?)
}

/// The highest of each stretch of `points`, or with a `sign` of −1 the lowest.
pub(crate) fn thinned(points: &[(f64, f64)], sign: f64) -> impl Iterator<Item = (f64, f64)> {
    let extreme = move |stretch: &[(f64, f64)]| {
        stretch.iter().copied().max_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))
    };
    points.chunks(points.len().div_ceil(LINE_POINTS).max(1)).filter_map(extreme)
}

pub(crate) fn constellation(
    area: &Area<'_>,
    title: &str,
    points: impl Iterator<Item = (f64, f64)>,
) -> Drawn {
    let mut chart = chart(area, title).build_cartesian_2d(-1.5..1.5, -1.5..1.5)?;
    axes!(chart, "I", "Q").x_labels(7).y_labels(7).draw()?;
    // Points that fall on one pixel are drawn once.
    let pixel = |axis: f64| (axis * 120.0).round() as i32;
    let pixels: std::collections::BTreeSet<_> = points
        .filter(|(i, q)| i.abs().max(q.abs()) <= 1.5)
        .map(|(i, q)| (pixel(i), pixel(q)))
        .collect();
    let radius = if pixels.len() > 1000 { 1 } else { 2 };
    chart.draw_series(pixels.iter().map(|&(i, q)| {
        Circle::new((f64::from(i) / 120.0, f64::from(q) / 120.0), radius, TRACE.filled())
    }))?;
    Ok(())
}
