//! Draws the chart of `docs/benchmarks.md` from the tables of that page, so that the two agree.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// A bar's label, and where its figure stands: the first words of the table's header, those of the
/// row, and the name of the column.
type Bar = (&'static str, &'static str, &'static str, &'static str);

const SHALLOW: &str = "**geometric mean, shallow";
const DEEP: &str = "**geometric mean, deep";
const BARS: &[Bar] = &[
    ("cps!, shallow, to native", "cps!,", SHALLOW, "native"),
    ("cps!, deep, to native", "cps!,", DEEP, "native"),
    ("The attribute, shallow, to native", "#[stack_safe],", SHALLOW, "native"),
    ("The attribute, deep, to native", "#[stack_safe],", DEEP, "native"),
    ("The attribute, shallow, to recursive", "#[stack_safe],", SHALLOW, "recursive"),
    ("The attribute, shallow, to yaspar-macros", "#[stack_safe],", SHALLOW, "yaspar-macros"),
    ("Segments, shallow, to native", "segments,", SHALLOW, "native"),
    ("Segments, deep, to native", "segments,", DEEP, "native"),
    ("Segments, deep, to recursive", "segments,", DEEP, "recursive"),
    ("pinned, shallow, to native", "pinned,", SHALLOW, "native"),
    ("pinned, deep, to native", "pinned,", DEEP, "native"),
    ("pinned, shallow, to reblessive", "pinned,", SHALLOW, "reblessive"),
    ("An interpreter in cps!, to native", "As a share of native", "An interpreter", "`cps!`"),
    ("An interpreter on pinned, to native", "As a share of native", "An interpreter", "`pinned`"),
    ("A generator, to an explicit stack", "`suspend!`,", "2,000", "an explicit stack"),
    ("A generator, to corosensei", "`suspend!`,", "2,000", "corosensei"),
    ("scheme! on queens, to Guile", "`scheme!`", "10 queens", "as a share of Guile's"),
    ("A clean build, to recursive", "One marked function", "`cps-dsl`", "of `recursive`"),
];

fn figure(page: &str, &(label, header, row, column): &Bar) -> f64 {
    fn cells(line: &str) -> Vec<&str> {
        line.split('|').skip(1).map(str::trim).collect()
    }
    let starts = |line: &[&str], words: &str| line.first().is_some_and(|it| it.starts_with(words));
    let mut table = page.lines().map(cells).skip_while(|line| !starts(line, header));
    let column = table.next().and_then(|names| names.iter().position(|name| *name == column));
    let row = table.take_while(|line| !line.is_empty()).find(|line| starts(line, row));
    let cell = row.zip(column).and_then(|(row, column)| row[column].parse().ok());
    cell.unwrap_or_else(|| panic!("the page has no figure for: {label}"))
}

/// The axis is logarithmic, so that half the time and twice the time are as far from the middle.
pub fn draw() {
    let docs = crate::root().join("docs");
    let page = std::fs::read_to_string(docs.join("benchmarks.md")).unwrap();
    let path = docs.join("benchmarks.svg");
    let area = SVGBackend::new(&path, (860, 26 * BARS.len() as u32 + 70)).into_drawing_area();
    area.fill(&WHITE).unwrap();
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .margin_left(290)
        .x_label_area_size(46)
        .build_cartesian_2d(-3.0..2.2, BARS.len() as f64..0.0)
        .unwrap();
    let font = TextStyle::from(("sans-serif", 17));
    chart
        .configure_mesh()
        .disable_y_mesh()
        .x_labels(6)
        .x_max_light_lines(0)
        .x_label_formatter(&|power: &f64| power.exp2().to_string())
        .x_desc("Our time divided by the other's: to the left of 1, we are faster")
        .label_style(font.clone())
        .draw()
        .unwrap();
    for (index, bar) in BARS.iter().enumerate() {
        let (ratio, middle) = (figure(&page, bar), index as f64 + 0.5);
        let (colour, side, gap) = if ratio <= 1.0 {
            (RGBColor(0, 114, 178), HPos::Right, -6)
        } else {
            (RGBColor(213, 94, 0), HPos::Left, 6)
        };
        let corners = [(0.0, middle - 0.35), (ratio.log2(), middle + 0.35)];
        chart.draw_series([Rectangle::new(corners, colour.filled())]).unwrap();
        let (end, height) = chart.backend_coord(&(ratio.log2(), middle));
        let at = |side: HPos| font.pos(Pos::new(side, VPos::Center));
        area.draw_text(&format!("{ratio:.2}"), &at(side), (end + gap, height)).unwrap();
        area.draw_text(bar.0, &at(HPos::Left), (12, height)).unwrap();
    }
    area.present().unwrap();
}
