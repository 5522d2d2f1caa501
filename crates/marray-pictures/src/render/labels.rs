//! Writes labels on a drawing, where they hide least of each other.

use std::convert::Infallible;

use embedded_graphics::mono_font::iso_8859_1::FONT_7X13_BOLD;
use embedded_graphics::mono_font::{MonoFont, MonoTextStyle};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Drawable, OriginDimensions, Pixel, Point, Size};
use embedded_graphics::text::{Baseline, Text};
use geo::Coord;
use marray::{memory, message};
use tiny_skia::Pixmap;

use super::colours::Colour;
use crate::json::Item;

const FONT: MonoFont = FONT_7X13_BOLD;
const MOST_CHARACTERS: usize = 80;

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    /// Next to a mark of this radius.
    Beside(Coord, f64),
    Over(Coord),
}

/// What is written for the `label` of an overlay.
pub(super) fn text_of(label: Item) -> marray::Result<String> {
    let shown =
        |text: &str| message::printable(&text.chars().take(MOST_CHARACTERS).collect::<String>());
    match label.as_str() {
        Some(text) => Ok(shown(text)),
        None => Ok(shown(&label.beginning()?)),
    }
}

pub(super) struct Labels {
    size: Size,
    /// For each pixel, whether a dot or a label is on it.
    taken: Vec<bool>,
}

impl Labels {
    pub fn new(canvas: &Pixmap) -> marray::Result<Self> {
        let size = Size::new(canvas.width(), canvas.height());
        Ok(Self { size, taken: memory::filled(false, canvas.pixels().len())? })
    }

    /// Keeps labels off a dot.
    pub fn avoid(&mut self, centre: Coord, radius: f64) {
        if self.shows(centre) {
            let corner = Point::new((centre.x - radius) as i32, (centre.y - radius) as i32);
            self.take(corner, Size::new_equal(2 * radius.ceil() as u32));
        }
    }

    /// Writes nothing if the anchor is outside the drawing.
    pub fn write(&mut self, canvas: &mut Pixmap, text: &str, anchor: Anchor, colour: Colour) {
        let letter = FONT.character_size;
        let size = Size::new(letter.width * text.chars().count() as u32, letter.height);
        let Some(corner) = self.best_corner(anchor, size) else { return };
        self.take(corner, size);

        let mut ink = Ink(Vec::new(), size);
        let style = MonoTextStyle::new(&FONT, BinaryColor::On);
        let Ok(_) = Text::with_baseline(text, Point::zero(), style, Baseline::Top).draw(&mut ink);
        // A halo keeps the letters readable on any background.
        let is_light = colour.0[..3].iter().map(|&level| u32::from(level)).sum::<u32>() > 500;
        let halo = if is_light { Colour([0, 0, 0, 255]) } else { Colour::WHITE };
        for (colour, reach) in [(halo, 1), (colour, 0)] {
            for &at in &ink.0 {
                let around = Size::new_equal(2 * reach as u32 + 1);
                for index in self.pixels(corner + at - Point::new_equal(reach), around) {
                    colour.cover(&mut canvas.pixels_mut()[index..=index]);
                }
            }
        }
    }

    fn shows(&self, at: Coord) -> bool {
        (0.0..=self.size.width.into()).contains(&at.x)
            && (0.0..=self.size.height.into()).contains(&at.y)
    }

    /// The first of some places around the anchor in which the fewest pixels are taken or cut off.
    fn best_corner(&self, anchor: Anchor, size: Size) -> Option<Point> {
        const AROUND: [(f64, f64); 8] =
            [(1., 0.), (-1., 0.), (0., -1.), (0., 1.), (1., -1.), (1., 1.), (-1., -1.), (-1., 1.)];
        const ABOVE_OR_BELOW: [(f64, f64); 7] =
            [(0., 0.), (0., -1.), (0., 1.), (0., -2.), (0., 2.), (0., -3.), (0., 3.)];
        let half_width = f64::from(size.width) / 2.0;
        let half_height = f64::from(size.height) / 2.0;
        let (Anchor::Beside(at, _) | Anchor::Over(at)) = anchor;
        if !self.shows(at) {
            return None;
        }
        let gap = if let Anchor::Beside(_, radius) = anchor { radius + 3.0 } else { 3.0 };
        let sides = if let Anchor::Beside(..) = anchor { &AROUND[..] } else { &ABOVE_OR_BELOW[..] };
        let corner = |&(x, y): &(f64, f64)| {
            let left = at.x + x * (gap + half_width) - half_width;
            let top = at.y + y * (gap + half_height) - half_height;
            Point::new(left.round() as i32, top.round() as i32)
        };
        let free = |corner: Point| self.pixels(corner, size).filter(|&at| !self.taken[at]).count();
        // Of equals the last is taken, so they come in reverse.
        sides.iter().rev().map(corner).max_by_key(|&corner| free(corner))
    }

    fn take(&mut self, corner: Point, size: Size) {
        self.pixels(corner, size).for_each(|index| self.taken[index] = true);
    }

    /// The indexes of the pixels of a box that are in the drawing.
    fn pixels(&self, corner: Point, size: Size) -> impl Iterator<Item = usize> + use<> {
        let end = corner + size;
        let width = self.size.width as i32;
        let rows = corner.y.max(0)..end.y.min(self.size.height as i32);
        rows.flat_map(move |y| {
            (corner.x.max(0)..end.x.min(width)).map(move |x| (y * width + x) as usize)
        })
    }
}

/// Collects the pixels of some letters.
struct Ink(Vec<Point>, Size);

impl OriginDimensions for Ink {
    fn size(&self) -> Size {
        self.1
    }
}

impl DrawTarget for Ink {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        self.0.extend(pixels.into_iter().map(|Pixel(at, _)| at));
        Ok(())
    }
}
