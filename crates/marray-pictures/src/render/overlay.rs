//! Draws shapes over a drawing.

use std::f64::consts::TAU;

use geo::{Centroid, Coord, Line, LineString, Polygon, Rect, coord};
use marray::{Result, Schema, interrupt, memory};
use serde::Deserialize;
use serde::de::IgnoredAny;
use tiny_skia::{FillRule, LineCap, PathBuilder, Pixmap, Stroke, Transform};

use super::PURPOSE;
use super::colours::Colour;
use super::labels::{self, Anchor, Labels};
use super::viewport::Viewport;
use crate::cover::cover_area;
use crate::globe::cut_edge;
use crate::grid::{Grid, distance};
use crate::json::Item;
use crate::options::{self, within};
use crate::shape::{Shape, ShapePart, map_rings, rings};
use crate::{project, steps};

/// The widest line and the largest dot, in pixels.
const THICKEST: f32 = 100.0;
const CIRCLE_SIDES: u32 = 180;

pub(super) struct Overlay<'a> {
    shape: Option<Item<'a>>,
    label: Option<Item<'a>>,
    style: Style,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Style {
    /// This and the label may be long, and are read apart from the rest.
    #[serde(rename = "shape")]
    _shape: IgnoredAny,
    #[serde(rename = "label", default)]
    _label: IgnoredAny,
    color: Option<Colour>,
    fill: Option<Colour>,
    width: Option<f32>,
    radius: Option<f32>,
}

impl<'a> Overlay<'a> {
    pub fn parse_list(list: Item<'a>) -> Result<Vec<Self>> {
        let not_a_list = || options::invalid(PURPOSE, "expected a list of overlays");
        memory::try_collect(list.items().ok_or_else(not_a_list)?.map(Self::parse))
    }

    /// An object, or a list of all its values in order.
    fn parse(overlay: Item<'a>) -> Result<Self> {
        if let Some(mut values) = overlay.items() {
            let style = options::parse_value(PURPOSE, overlay)?;
            let mut next = || values.next().filter(|value| !value.is_null());
            return Ok(Self { shape: next(), label: next(), style });
        }
        let style = options::parse(PURPOSE, overlay, &["shape", "label"])?;
        Ok(Self { shape: overlay.get("shape"), label: overlay.get("label"), style })
    }
}

/// Draws the shapes in order, and then all labels.
pub(super) fn draw(
    canvas: &mut Pixmap,
    viewport: &Viewport,
    schema: &Schema,
    overlays: &[Overlay],
) -> Result<()> {
    let mut labels = Labels::new(canvas)?;
    let mut beside = Vec::new();
    let mut over = Vec::new();
    for Overlay { shape, label, style } in overlays {
        steps::count()?;
        let Some(shape) = *shape else { continue };
        let colour = style.color.unwrap_or(Colour([220, 30, 30, 255]));
        let width = within("width", style.width.unwrap_or(1.5), 0.0..=THICKEST)?;
        let radius = within("radius", style.radius.unwrap_or(3.5), 0.0..=THICKEST)?;
        let mut pen = Pen { canvas, colour, width };
        let mut anchor = None;
        let shape = Shape::from_item(shape)?;
        let shape = shape.meeting(|| project::shape(schema, &viewport.grid, &shape))?;
        for (part, turn) in shape.parts().iter().flat_map(|part| in_view(&viewport.grid, part)) {
            interrupt::check()?;
            let at = match in_pixels(viewport, part, turn)? {
                PixelPart::Dot(centre) => {
                    pen.dot(centre, radius, style.fill.unwrap_or(colour));
                    labels.avoid(centre, radius.into());
                    Some(Anchor::Beside(centre, radius.into()))
                }
                PixelPart::Line(line) => {
                    pen.stroke(&line)?;
                    let middle = line.lines().nth(line.0.len().saturating_sub(2) / 2);
                    middle.map(|middle| Anchor::Beside(middle.centroid().0, width.into()))
                }
                PixelPart::Area(area) => {
                    if let Some(fill) = style.fill {
                        pen.fill(&area, fill)?;
                    }
                    rings(&area).try_for_each(|ring| pen.stroke(ring))?;
                    area.centroid().map(|centre| Anchor::Over(centre.0))
                }
            };
            anchor = anchor.or(at);
        }
        if let Some((label, anchor)) = label.zip(anchor) {
            let pending = if matches!(anchor, Anchor::Over(_)) { &mut over } else { &mut beside };
            memory::push(pending, (label, anchor, colour))?;
        }
    }
    // A label beside a dot has less room to move than one over an area, so it goes first.
    for (label, anchor, colour) in beside.into_iter().chain(over) {
        interrupt::check()?;
        labels.write(canvas, &labels::text_of(label)?, anchor, colour);
    }
    Ok(())
}

enum PixelPart {
    Dot(Coord),
    Line(LineString),
    Area(Polygon),
}

/// A part with each amount by which its longitudes move onto the grid. One beside the grid stays
/// where it is, since its dot or its label may still show.
fn in_view<'a>(
    grid: &Grid,
    part: &'a ShapePart,
) -> impl Iterator<Item = (&'a ShapePart, f64)> + use<'a> {
    let turns = part.bounds().map(|bounds| grid.turns(bounds)).unwrap_or_default();
    turns.into_iter().map(move |turn| (part, turn))
}

fn in_pixels(viewport: &Viewport, part: &ShapePart, turn: f64) -> Result<PixelPart> {
    let to_pixels = |point: Coord| viewport.to_pixels(point + coord! { x: turn, y: 0.0 });
    let line_to_pixels =
        |line: &LineString| memory::collect(line.coords().copied().map(to_pixels)).map(LineString);
    Ok(match part {
        ShapePart::Point(point) => PixelPart::Dot(to_pixels(*point)),
        ShapePart::Line(line) => PixelPart::Line(line_to_pixels(line)?),
        ShapePart::Box(rect) => PixelPart::Area(map_rings(&rect.to_polygon(), line_to_pixels)?),
        ShapePart::Area(area) => PixelPart::Area(map_rings(area, line_to_pixels)?),
        &ShapePart::Circle(centre, radius) => {
            let corner = |side: u32| {
                let (y, x) = (TAU * f64::from(side) / f64::from(CIRCLE_SIDES)).sin_cos();
                to_pixels(centre + coord! { x: x, y: y } * radius)
            };
            PixelPart::Area(Polygon::new((0..CIRCLE_SIDES).map(corner).collect(), Vec::new()))
        }
    })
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
        let width = f64::from(self.canvas.width());
        let height = f64::from(self.canvas.height());
        Rect::new((-margin, -margin), (width + margin, height + margin))
    }

    fn dot(&mut self, centre: Coord, radius: f32, colour: Colour) {
        if cut_edge(Line::new(centre, centre), self.frame()).is_some()
            && let Some(circle) = PathBuilder::from_circle(centre.x as f32, centre.y as f32, radius)
        {
            let still = Transform::identity();
            self.canvas.fill_path(&circle, &colour.paint(), FillRule::Winding, still, None);
        }
    }

    fn stroke(&mut self, line: &LineString) -> Result<()> {
        /// The painter cannot be interrupted. It gets so many segments at a time, or fewer if they
        /// add up to so many pixels.
        const BATCH: usize = 256;
        const BATCH_LENGTH: f64 = 200_000.0;
        steps::count()?;
        if self.width == 0.0 {
            return Ok(());
        }
        let frame = self.frame();
        let mut batch = Vec::new();
        let mut length = 0.0;
        for segment in line.lines() {
            steps::count()?;
            let Some(shown) = cut_edge(segment, frame) else { continue };
            batch.push(shown);
            length += distance(shown.start, shown.end);
            if batch.len() == BATCH || length > BATCH_LENGTH {
                self.stroke_together(&batch)?;
                batch.clear();
                length = 0.0;
            }
        }
        self.stroke_together(&batch)
    }

    fn stroke_together(&mut self, segments: &[Line]) -> Result<()> {
        let mut path = PathBuilder::new();
        for Line { start, end } in segments {
            path.move_to(start.x as f32, start.y as f32);
            path.line_to(end.x as f32, end.y as f32);
        }
        let Some(path) = path.finish() else { return Ok(()) };
        let stroke = Stroke { width: self.width, line_cap: LineCap::Round, ..Stroke::default() };
        self.canvas.stroke_path(&path, &self.colour.paint(), &stroke, Transform::identity(), None);
        interrupt::check()
    }

    /// Fills the pixels that a clip would keep.
    fn fill(&mut self, area: &Polygon, colour: Colour) -> Result<()> {
        let height = self.canvas.height();
        let width = self.canvas.width();
        for run in cover_area(&Grid::of_pixels(height, width), area)? {
            interrupt::check()?;
            let row = &mut self.canvas.pixels_mut()[run.row as usize * width as usize..];
            colour.cover(&mut row[run.columns.lo as usize..=run.columns.hi as usize]);
        }
        Ok(())
    }
}
