//! Draws an image as a PNG, with shapes and labels over it.

mod cells;
mod colours;
mod labels;
mod overlay;
mod view;

use std::io::Write;

use marray::{Array, Env, Error, Result, interrupt};
use serde::Deserialize;
use serde_json::Value;
use tiny_skia::Pixmap;

use self::cells::Stretch;
use self::colours::{Colour, Colourmap};
use self::overlay::Overlay;
use self::view::View;
use crate::options;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    size: Option<u32>,
    method: Option<String>,
    flip: Option<bool>,
    bands: Option<Vec<String>>,
    stretch: Option<Stretch>,
    colormap: Option<Colourmap>,
    background: Option<Colour>,
    /// An aggregate over no rows gives null.
    overlays: Option<Vec<Overlay>>,
}

pub fn render(env: &Env, image: &Array, options: Value) -> Result<Vec<u8>> {
    let options: Options = options::parse("md_render", options)?;
    let view = View::new(image.schema(), options.size, options.flip)?;
    let mut canvas = Pixmap::new(view.width, view.height)
        .ok_or_else(|| Error::Internal("a picture has no pixels".into()))?;
    cells::paint(env, &mut canvas, &view, image, &options)?;
    overlay::draw(&mut canvas, &view, &options.overlays.unwrap_or_default())?;
    encode(canvas)
}

fn encode(canvas: Pixmap) -> Result<Vec<u8>> {
    fn failed(error: impl std::fmt::Display) -> Error {
        Error::Internal(format!("could not write a PNG: {error}"))
    }
    let (mut file, row_bytes) = (Vec::new(), 4 * canvas.width() as usize);
    let mut encoder = png::Encoder::new(&mut file, canvas.width(), canvas.height());
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header().map_err(failed)?;
    let mut rows = writer.stream_writer().map_err(failed)?;
    for row in canvas.take_demultiplied().chunks(row_bytes) {
        interrupt::check()?;
        rows.write_all(row).map_err(failed)?;
    }
    rows.finish().map_err(failed)?;
    writer.finish().map_err(failed)?;
    Ok(file)
}
