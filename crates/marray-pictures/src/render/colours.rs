//! Colours, and maps from numbers to them.

use colorous::Gradient;
use marray::{Result, Schema, memory};
use serde::Deserialize;
use tiny_skia::{ColorU8, PremultipliedColorU8};

use super::PURPOSE;
use crate::json::Item;
use crate::options;

const NAMES: [(&str, [u8; 4]); 10] = [
    ("black", [0, 0, 0, 255]),
    ("white", [255, 255, 255, 255]),
    ("gray", [128, 128, 128, 255]),
    ("red", [255, 0, 0, 255]),
    ("orange", [255, 165, 0, 255]),
    ("yellow", [255, 255, 0, 255]),
    ("green", [0, 128, 0, 255]),
    ("blue", [0, 0, 255, 255]),
    ("purple", [128, 0, 128, 255]),
    ("transparent", [0, 0, 0, 0]),
];

const GRADIENTS: [(&str, Gradient); 11] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
    ("cividis", colorous::CIVIDIS),
    ("turbo", colorous::TURBO),
    ("spectral", colorous::SPECTRAL),
    ("red_blue", colorous::RED_BLUE),
    ("blues", colorous::BLUES),
    ("greens", colorous::GREENS),
    ("reds", colorous::REDS),
];

/// Red, green, blue and opacity.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Colour(pub [u8; 4]);

impl Colour {
    pub const WHITE: Self = Self([255; 4]);

    pub fn premultiplied(self) -> PremultipliedColorU8 {
        let [red, green, blue, opacity] = self.0;
        ColorU8::from_rgba(red, green, blue, opacity).premultiply()
    }

    pub fn paint(self) -> tiny_skia::Paint<'static> {
        let [red, green, blue, opacity] = self.0;
        let mut paint = tiny_skia::Paint::default();
        paint.set_color_rgba8(red, green, blue, opacity);
        paint
    }

    /// Lays this colour over some pixels.
    pub fn cover(self, pixels: &mut [PremultipliedColorU8]) {
        let channels = |c: PremultipliedColorU8| [c.red(), c.green(), c.blue(), c.alpha()];
        let top = channels(self.premultiplied());
        let through = u16::from(255 - self.0[3]);
        for pixel in pixels {
            let below = channels(*pixel);
            let [r, g, b, a] =
                [0, 1, 2, 3].map(|i| top[i] + ((u16::from(below[i]) * through + 127) / 255) as u8);
            *pixel = PremultipliedColorU8::from_rgba(r, g, b, a).unwrap_or(*pixel);
        }
    }
}

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits =
            text.strip_prefix('#').filter(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
        let bytes = match digits.map(|hex| (hex.len(), u32::from_str_radix(hex, 16))) {
            Some((6, Ok(number))) => Some((number << 8 | 0xff).to_be_bytes()),
            Some((8, Ok(number))) => Some(number.to_be_bytes()),
            _ => NAMES.iter().find(|(name, _)| *name == text).map(|named| named.1),
        };
        bytes.map(Self).ok_or_else(|| {
            let names = NAMES.map(|(name, _)| name).join(", ");
            format!("expected #rrggbb, #rrggbbaa or one of {names} as a colour, not {text:?}")
        })
    }
}

pub(super) enum Colourmap {
    Gradient(Gradient),
    /// At least two, evenly spaced.
    Through(Vec<Colour>),
    /// Ten colours in turn for whole numbers, and none for 0.
    Labels,
    /// The colour of each whole number from 0. Other numbers have none.
    Palette(Vec<Colour>),
}

impl Colourmap {
    pub fn parse(value: Item) -> Result<Self> {
        if let Some(colours) = value.items().filter(|colours| colours.take(2).count() == 2) {
            let colours = colours.map(|colour| options::parse_value(PURPOSE, colour));
            return memory::try_collect(colours).map(Self::Through);
        }
        let name = value.as_str().unwrap_or_default();
        match GRADIENTS.iter().find(|(other, _)| *other == name) {
            Some(&(_, gradient)) => Ok(Self::Gradient(gradient)),
            None if name == "gray" => Ok(Self::gray()),
            None if name == "labels" => Ok(Self::Labels),
            None => {
                let names = GRADIENTS.map(|(name, _)| name).join(", ");
                let expected = format!("two or more colours or one of gray, labels, {names}");
                let found = value.beginning()?;
                let problem = format!("expected {expected} as a colormap, not {found}");
                Err(options::invalid(PURPOSE, problem))
            }
        }
    }

    /// The colours in the attribute `palette` of one band of integers.
    pub fn of_palette(schema: &Schema) -> Option<Self> {
        let [band] = schema.bands() else { return None };
        if band.ty.is_float() || band.ty.is_complex() {
            return None;
        }
        let entries: Vec<Vec<u8>> = serde_json::from_value(schema.attr("palette")?).ok()?;
        let colour = |entry: Vec<u8>| match entry[..] {
            [red, green, blue] => Some(Colour([red, green, blue, 255])),
            [red, green, blue, opacity] => Some(Colour([red, green, blue, opacity])),
            _ => None,
        };
        let colours: Vec<_> = entries.into_iter().map(colour).collect::<Option<_>>()?;
        (!colours.is_empty()).then_some(Self::Palette(colours))
    }

    pub fn gray() -> Self {
        Self::Through(vec![Colour([0, 0, 0, 255]), Colour::WHITE])
    }

    /// The colour of a cell, which the stretch puts at `share` of the way from 0 to 1.
    pub fn colour(&self, value: f64, share: f64) -> Colour {
        let opaque = |colour: colorous::Color| Colour([colour.r, colour.g, colour.b, 255]);
        match self {
            Self::Gradient(gradient) => opaque(gradient.eval_continuous(share)),
            Self::Labels if value == 0.0 => Colour([0; 4]),
            Self::Labels => opaque(colorous::TABLEAU10[(value as i64).rem_euclid(10) as usize]),
            Self::Palette(colours) => {
                let entry = colours.get(value as usize).filter(|_| value >= 0.0);
                entry.copied().unwrap_or(Colour([0; 4]))
            }
            Self::Through(colours) => {
                let at = share * (colours.len() - 1) as f64;
                let below = (at as usize).min(colours.len() - 2);
                Colour([0, 1, 2, 3].map(|channel| {
                    let [a, b] = [below, below + 1].map(|i| f64::from(colours[i].0[channel]));
                    (a + (b - a) * (at - below as f64)).round() as u8
                }))
            }
        }
    }
}
