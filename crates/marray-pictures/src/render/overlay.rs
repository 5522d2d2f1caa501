//! Draws shapes over a picture.

use std::f64::consts::TAU;

use geo::{Centroid, Coord, Line, LineString, MapCoords, Polygon, Rect, coord};
use marray::{Result, interrupt};
use serde::Deserialize;
use serde_json::Value;
use tiny_skia::{FillRule, LineCap, PathBuilder, Pixmap, Stroke, Transform};

use super::colours::Colour;
use super::labels::{Anchor, Labels};
use super::view::View;
use crate::cover::cover;
use crate::grid::Grid;
use crate::options::within;
use crate::shape::{Part, Shape, rings};

/// The widest line and the largest dot, in pixels.
const THICKEST: f32 = 100.0;
const CIRCLE_SIDES: u32 = 180;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Overlay {
    shape: Value,
    #[serde(default)]
    label: Value,
    color: Option<Colour>,
    fill: Option<Colour>,
    width: Option<f32>,
    radius: Option<f32>,
}

/// Draws the shapes in order, and then all labels.
pub(super) fn draw(canvas: &mut Pixmap, view: &View, overlays: &[Overlay]) -> Result<()> {
    let (mut labels, mut pending) = (Labels::new(canvas), Vec::new());
    for overlay in overlays.iter().filter(|overlay| !overlay.shape.is_null()) {
        let colour = overlay.color.unwrap_or(Colour([220, 30, 30, 255]));
        let width = within("width", overlay.width.unwrap_or(1.5), 0.0..=THICKEST)?;
        let radius = within("radius", overlay.radius.unwrap_or(3.5), 0.0..=THICKEST)?;
        let (mut pen, mut anchor) = (Pen { canvas, colour, width }, None);
        for part in Shape::from_geojson(&overlay.shape)?.parts() {
            interrupt::check()?;
            let at = match in_pixels(view, part) {
                Placed::Dot(centre) => {
                    pen.dot(centre, radius, overlay.fill.unwrap_or(colour));
                    labels.avoid(centre, radius.into());
                    Some(Anchor::Beside(centre, radius.into()))
                }
                Placed::Line(line) => {
                    pen.stroke(&line)?;
                    let middle = line.lines().nth(line.0.len().saturating_sub(2) / 2);
                    middle.map(|middle| Anchor::Beside(middle.centroid().0, width.into()))
                }
                Placed::Area(area) => {
                    overlay.fill.map(|fill| pen.fill(&area, fill)).transpose()?;
                    rings(&area).try_for_each(|ring| pen.stroke(ring))?;
                    area.centroid().map(|centre| Anchor::Over(centre.0))
                }
            };
            anchor = anchor.or(at);
        }
        let text = match &overlay.label {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        pending.extend(text.zip(anchor).map(|(text, anchor)| (text, anchor, colour)));
    }
    // A label beside a dot has less room to move than one over an area, so it goes first.
    pending.sort_by_key(|(_, anchor, _)| matches!(anchor, Anchor::Over(_)));
    pending.into_iter().try_for_each(|(text, anchor, colour)| {
        interrupt::check().map(|()| labels.write(canvas, &text, anchor, colour))
    })
}

enum Placed {
    Dot(Coord),
    Line(LineString),
    Area(Polygon),
}

fn in_pixels(view: &View, part: &Part) -> Placed {
    let place = |point| view.place(point);
    match part {
        Part::Point(point) => Placed::Dot(place(*point)),
        Part::Line(line) => Placed::Line(line.map_coords(place)),
        Part::Box(rect) => Placed::Area(rect.to_polygon().map_coords(place)),
        Part::Area(area) => Placed::Area(area.map_coords(place)),
        &Part::Circle(centre, radius) => {
            let corner = |side: u32| {
                let (y, x) = (TAU * f64::from(side) / f64::from(CIRCLE_SIDES)).sin_cos();
                place(centre + coord! { x: x, y: y } * radius)
            };
            Placed::Area(Polygon::new((0..CIRCLE_SIDES).map(corner).collect(), Vec::new()))
        }
    }
}

struct Pen<'a> {
    canvas: &'a mut Pixmap,
    colour: Colour,
    width: f32,
}

impl Pen<'_> {
    /// Where what is drawn can show. The painter is given nothing else, as it counts in `f32`.
    fn frame(&self) -> Rect {
        let margin = f64::from(THICKEST);
        let (width, height) = (f64::from(self.canvas.width()), f64::from(self.canvas.height()));
        Rect::new((-margin, -margin), (width + margin, height + margin))
    }

    fn dot(&mut self, centre: Coord, radius: f32, colour: Colour) {
        let circle = visible(Line::new(centre, centre), self.frame())
            .and_then(|_| PathBuilder::from_circle(centre.x as f32, centre.y as f32, radius));
        if let Some(circle) = circle {
            let still = Transform::identity();
            self.canvas.fill_path(&circle, &colour.paint(), FillRule::Winding, still, None);
        }
    }

    fn stroke(&mut self, line: &LineString) -> Result<()> {
        /// The segments drawn between two checks for interrupts.
        const BATCH: usize = 256;
        let stroke = Stroke { width: self.width, line_cap: LineCap::Round, ..Stroke::default() };
        let (frame, paint) = (self.frame(), self.colour.paint());
        let shown = line.lines().filter_map(|segment| visible(segment, frame));
        let shown: Vec<Line> = shown.filter(|_| self.width > 0.0).collect();
        for batch in shown.chunks(BATCH) {
            interrupt::check()?;
            let mut path = PathBuilder::new();
            for Line { start, end } in batch {
                path.move_to(start.x as f32, start.y as f32);
                path.line_to(end.x as f32, end.y as f32);
            }
            if let Some(path) = path.finish() {
                self.canvas.stroke_path(&path, &paint, &stroke, Transform::identity(), None);
            }
        }
        Ok(())
    }

    /// Fills the pixels that a clip would keep.
    fn fill(&mut self, area: &Polygon, colour: Colour) -> Result<()> {
        let (height, width) = (self.canvas.height(), self.canvas.width());
        for run in cover(&Grid::of_pixels(height, width), &[Part::Area(area.clone())])? {
            let row = &mut self.canvas.pixels_mut()[run.row as usize * width as usize..];
            colour.cover(&mut row[run.columns.lo as usize..=run.columns.hi as usize]);
        }
        Ok(())
    }
}

/// The part of a segment within a box.
fn visible(segment: Line, frame: Rect) -> Option<Line> {
    // Cuts at both ends of x, and gives the result with x and y exchanged.
    let cut = |[mut a, mut b]: [Coord; 2], low: f64, high: f64| {
        if a.x > b.x {
            (a, b) = (b, a);
        }
        let moved = |end: Coord| {
            let x = end.x.clamp(low, high);
            let near = if x - a.x <= b.x - x { a } else { b };
            let y =
                if x == end.x { end.y } else { near.y + (x - near.x) * (b.y - a.y) / (b.x - a.x) };
            coord! { x: y, y: x }
        };
        (a.x <= high && low <= b.x).then(|| [moved(a), moved(b)])
    };
    let turned = cut([segment.start, segment.end], frame.min().x, frame.max().x)?;
    cut(turned, frame.min().y, frame.max().y).map(|[a, b]| Line::new(a, b))
}
