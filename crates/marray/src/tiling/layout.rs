//! A tiling with its codec, as a value's header keeps them.

use super::{Cuts, MOST_BREAKS, Tiling, most_cells};
use crate::cell::CellType;
use crate::domain::check_position;
use crate::tile::Codec;
use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// The stored codes of a tiling without and with breaks.
const REGULAR: u8 = 0;
const DIRECTIONAL: u8 = 1;

/// How new tiles of an array are written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    /// Where the tiles' borders lie.
    pub tiling: Tiling,
    /// How their cells are compressed.
    pub codec: Codec,
    /// Chosen by a user, and so kept by arrays computed from this one.
    pub pinned: bool,
}

impl Layout {
    pub(crate) fn automatic(tiling: Tiling) -> Self {
        Self { tiling, codec: Codec::Auto, pinned: false }
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        let regular = self.tiling.0.iter().all(|cuts| cuts.breaks.is_empty());
        out.extend([
            self.codec as u8,
            self.pinned.into(),
            if regular { REGULAR } else { DIRECTIONAL },
        ]);
        for cuts in &self.tiling.0 {
            out.put_uint(cuts.step as u64);
            out.put_uint(cuts.origin as u64);
            if !regular {
                out.put_len(cuts.breaks.len());
                for &at in cuts.breaks.iter() {
                    out.put_int(at.into());
                }
            }
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, axes: usize, types: &[CellType]) -> Result<Self> {
        let codec = Codec::from_code(reader.byte()?)?;
        let pinned = reader.flag()?;
        let kind = reader.byte()?;
        if kind > DIRECTIONAL {
            return Err(Error::Malformed(format!("unknown kind of tiling {kind}")));
        }
        let cuts = |_| {
            let step = reader.uint::<u32>()?;
            let origin = reader.uint::<u32>()?;
            let count =
                if kind == REGULAR { 0 } else { reader.count("tile borders", MOST_BREAKS)? };
            let breaks: Vec<i64> = (0..count).map(|_| reader.int()).collect::<Result<_>>()?;
            let sound = origin < step
                && breaks.is_sorted_by(|a, b| a < b)
                && breaks.iter().all(|&at| check_position(at).is_ok());
            match sound {
                true => Ok(Cuts { origin: origin.into(), step: step.into(), breaks }),
                false => {
                    Err(Error::Malformed(format!("tile step {step} from {origin}, or its borders")))
                }
            }
        };
        let tiling = Tiling((0..axes).map(cuts).collect::<Result<_>>()?);
        if tiling.cells() > most_cells(types) {
            return Err(Error::Malformed(format!("tile shape {:?} is too large", tiling.shape())));
        }
        Ok(Self { tiling, codec, pinned })
    }
}
