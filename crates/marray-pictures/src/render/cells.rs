//! Paints the cells of an image.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Domain;
use marray::exec::Reader;
use marray::ops::{self, Method};
use marray::{Array, BandRef, Env, Error, Result, interrupt, memory};
use serde::Deserialize;
use tiny_skia::Pixmap;

use super::RenderOptions;
use super::colours::{Colour, Colourmap};
use super::viewport::Viewport;

/// The values that get the two ends of the colours.
#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "expected [low, high], \"minmax\" or \"percentile\" as a stretch")]
pub(super) enum ContrastStretch {
    Between([f64; 2]),
    Measured(Measure),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Measure {
    MinMax,
    /// From 2% to 98%, so that a few outliers do not take all the colours.
    Percentile,
}

pub(super) fn paint(
    env: &Env,
    canvas: &mut Pixmap,
    viewport: &Viewport,
    image: &Array,
    options: &RenderOptions,
    colours: Option<&Colourmap>,
) -> Result<()> {
    let (bands, opacity) = choose_bands(image, options.bands.as_deref())?;
    let gray = Colourmap::gray();
    let is_rgb = bands.len() == 3;
    if is_rgb && colours.is_some() {
        return Err(Error::Argument("a colormap needs one band; choose it with \"bands\"".into()));
    }
    let is_left_to_us = colours.is_none() && options.stretch.is_none();
    let palette = Colourmap::of_palette(image.schema()).filter(|_| is_left_to_us);
    let colours = colours.or(palette.as_ref()).unwrap_or(&gray);
    let bounds = image.domain().bounds();
    let method = match &options.method {
        Some(method) => method.parse()?,
        None if matches!(colours, Colourmap::Labels) => Method::Nearest,
        None if u64::from(viewport.width) * u64::from(viewport.height) < bounds.cells() => {
            Method::Average
        }
        None => Method::Nearest,
    };

    // A mean of two classes would be a third.
    let method = if palette.is_some() { Method::Nearest } else { method };

    let mut pixels = memory::filled(Colour::WHITE, canvas.pixels().len())?;
    let width = viewport.width as usize;
    let channels = bands.iter().enumerate().chain(opacity.iter().map(|band| (3, band)));
    for (channel, band) in channels {
        let cells = read(env, band, viewport, method)?;
        let natural = natural_range(band).map(ContrastStretch::Between);
        let stretch = options.stretch.filter(|_| channel < 3).or(natural);
        let share = scale(
            cells.values(),
            stretch.unwrap_or(ContrastStretch::Measured(Measure::Percentile)),
        )?;
        for (pixels, values) in pixels.chunks_mut(width).zip(cells.values::<f64>().chunks(width)) {
            interrupt::check()?;
            for (pixel, &value) in pixels.iter_mut().zip(values) {
                let level = || (share(value) * 255.0).round() as u8;
                match channel {
                    _ if value.is_nan() => pixel.0[3] = 0,
                    3 => pixel.0[3] = pixel.0[3].min(level()),
                    _ if is_rgb => pixel.0[channel] = level(),
                    _ => *pixel = colours.colour(value, share(value)),
                }
            }
        }
    }

    let background = options.background.unwrap_or(Colour([0; 4])).premultiplied();
    for (row, colours) in canvas.pixels_mut().chunks_mut(width).zip(pixels.chunks(width)) {
        interrupt::check()?;
        row.fill(background);
        for (pixel, colour) in row.chunks_mut(1).zip(colours) {
            colour.cover(pixel);
        }
    }
    Ok(())
}

/// One band or three, and the one called `alpha` if the choice is left to us.
fn choose_bands(image: &Array, names: Option<&[String]>) -> Result<(Vec<Array>, Option<Array>)> {
    let schema = image.schema();
    let opacity = schema.position_of("alpha").filter(|&at| at > 0 && names.is_none());
    let rgb: Option<Vec<_>> =
        ["red", "green", "blue"].iter().map(|name| schema.position_of(name)).collect();
    let indexes = match names {
        Some(names) if names.len() != 1 && names.len() != 3 => {
            let problem = format!("option \"bands\" must name 1 or 3, not {}", names.len());
            return Err(Error::Argument(problem));
        }
        Some(names) => names
            .iter()
            .map(|name| schema.band(&BandRef::Name(name.clone())))
            .collect::<Result<_>>()?,
        None if schema.bands().len() < 3 => vec![0],
        None => rgb.unwrap_or(vec![0, 1, 2]),
    };
    let band = |index: usize| {
        let band = ops::band(image, &BandRef::Position(index as i64))?;
        band.schema().real_band("md_render").map(|_| band)
    };
    let colours = indexes.into_iter().map(band).collect::<Result<_>>()?;
    let opacity = opacity.map(band).transpose()?;
    Ok((colours, opacity))
}

/// The range of the cell types that are pictures as they are.
fn natural_range(band: &Array) -> Option<[f64; 2]> {
    match band.schema().types()[0] {
        CellType::Bool => Some([0.0, 1.0]),
        CellType::Uint8 => Some([0.0, 255.0]),
        _ => None,
    }
}

/// One `f64` for each pixel, with NaN for null.
fn read(env: &Env, band: &Array, viewport: &Viewport, method: Method) -> Result<Block> {
    let domain = Domain::from_shape(&[viewport.height.into(), viewport.width.into()])?;
    let upright = ops::step(band, &[if viewport.flipped { -1 } else { 1 }, 1])?;
    interrupt::check()?;
    let scaled = ops::scale(&ops::cast(&upright, CellType::Float64)?, &domain, method)?;
    let mut block = Reader::new(env, &scaled).read(domain.bounds())?.remove(0);
    block.fill_nulls(Scalar::Float(f64::NAN));
    interrupt::check()?;
    Ok(block)
}

/// The map from a value to its share of the way between the ends of the stretch.
fn scale(values: &[f64], stretch: ContrastStretch) -> Result<impl Fn(f64) -> f64 + use<>> {
    /// A percentile is taken from about so many of the pixels.
    const SAMPLE: usize = 1 << 20;
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let extremes = || [finite().fold(f64::NAN, f64::min), finite().fold(f64::NAN, f64::max)];
    let [low, high] = match stretch {
        ContrastStretch::Between(ends) => ends,
        ContrastStretch::Measured(Measure::MinMax) => extremes(),
        ContrastStretch::Measured(Measure::Percentile) => {
            let mut sample = memory::collect(finite().step_by((values.len() / SAMPLE) | 1))?;
            interrupt::sort_by(&mut sample, f64::total_cmp)?;
            let cut = sample.len() / 50;
            match sample.get(cut..sample.len() - cut) {
                Some(&[low, .., high]) if low < high => [low, high],
                _ => extremes(),
            }
        }
    };
    Ok(move |value: f64| match (value - low) / (high - low) {
        share if share.is_nan() => 0.5,
        share => share.clamp(0.0, 1.0),
    })
}
