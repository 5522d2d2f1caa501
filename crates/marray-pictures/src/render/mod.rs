//! Draws an image as a PNG, with shapes and labels over it.

mod cells;
mod colours;
mod labels;
mod overlay;
mod viewport;

use std::io::Write;

use marray::{Array, Env, Error, Result, interrupt, memory, ops};
use serde::Deserialize;
use serde::de::IgnoredAny;
use tiny_skia::{IntSize, Pixmap};

use self::cells::ContrastStretch;
use self::colours::{Colour, Colourmap};
use self::overlay::Overlay;
use self::viewport::Viewport;
use crate::grid::{Grid, Use, has_numbers};
use crate::json::FlatJson;
use crate::options;

/// The name of the function in messages.
const PURPOSE: &str = "md_render";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RenderOptions {
    size: Option<u32>,
    method: Option<String>,
    flip: Option<bool>,
    bands: Option<Vec<String>>,
    stretch: Option<ContrastStretch>,
    /// This and the overlays may be long, and are read apart from the rest.
    #[serde(rename = "colormap")]
    _colormap: IgnoredAny,
    background: Option<Colour>,
    #[serde(rename = "overlays")]
    _overlays: IgnoredAny,
}

/// The bytes of a PNG file of `image`. `json` has the options of `md_render`.
pub fn render(env: &Env, image: &Array, json: &FlatJson) -> Result<Vec<u8>> {
    let options: RenderOptions = options::parse(PURPOSE, json.root(), &["colormap", "overlays"])?;
    let colours = json.root().get("colormap").map(Colourmap::parse).transpose()?;
    // An aggregate over no rows gives null.
    let overlays = json.root().get("overlays").map(Overlay::parse_list).transpose()?;
    let overlays = overlays.unwrap_or_default();
    let image = &with_y_first(image)?;
    let purpose = if overlays.is_empty() { Use::Cells } else { Use::Picture };
    let viewport = Viewport::new(image.schema(), purpose, options.size, options.flip)?;
    let mut canvas = blank_canvas(&viewport)?;
    cells::paint(env, &mut canvas, &viewport, image, &options, colours.as_ref())?;
    overlay::draw(&mut canvas, &viewport, image.schema(), &overlays)?;
    encode(&canvas)
}

/// A map is drawn with x across. An image without coordinates is drawn as it is stored.
fn with_y_first(image: &Array) -> Result<Array> {
    let schema = image.schema();
    let is_map = has_numbers(schema, 0) && has_numbers(schema, 1);
    match Grid::of_image(schema, Use::Cells)?.has_x_first && is_map {
        true => ops::transpose(image, None),
        false => Ok(image.clone()),
    }
}

fn blank_canvas(viewport: &Viewport) -> Result<Pixmap> {
    let bytes = memory::filled(0, 4 * viewport.width as usize * viewport.height as usize)?;
    let canvas = IntSize::from_wh(viewport.width, viewport.height)
        .and_then(|size| Pixmap::from_vec(bytes, size));
    canvas.ok_or_else(|| Error::Internal("a picture has no pixels".into()))
}

fn encode(canvas: &Pixmap) -> Result<Vec<u8>> {
    fn failed(error: impl std::fmt::Display) -> Error {
        Error::Internal(format!("could not write a PNG: {error}"))
    }
    // The encoder cannot fail to grow the file, so it gets room for pixels that do not compress.
    let raw_bytes = canvas.data().len();
    let mut file = memory::with_capacity(raw_bytes + raw_bytes / 8)?;
    let mut encoder = png::Encoder::new(&mut file, canvas.width(), canvas.height());
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header().map_err(failed)?;
    let mut rows = writer.stream_writer().map_err(failed)?;
    let mut row = Vec::new();
    for pixels in canvas.pixels().chunks(canvas.width() as usize) {
        interrupt::check()?;
        let colours = pixels.iter().map(|pixel| pixel.demultiply());
        row.clear();
        row.extend(colours.map(|c| [c.red(), c.green(), c.blue(), c.alpha()]));
        rows.write_all(row.as_flattened()).map_err(failed)?;
    }
    rows.finish().map_err(failed)?;
    writer.finish().map_err(failed)?;
    Ok(file)
}
