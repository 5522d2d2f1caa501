//! A tiling with its codec, as a value's header keeps them.

use super::splits::{MOST_SPLIT_AXES, MOST_SPLITS};
use super::{Cuts, MOST_BREAKS, Tiling, most_cells};
use crate::cell::CellType;
use crate::domain::check_position;
use crate::tile::Codec;
use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// The stored codes of a plain tiling, of one with breaks, and of one with splits as well.
const REGULAR: u8 = 0;
const DIRECTIONAL: u8 = 1;
const SPLIT: u8 = 2;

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

    /// What a user chose, if one did. Splits are no part of that.
    pub(crate) fn chosen(&self) -> Option<Self> {
        self.pinned.then(|| Self { tiling: self.tiling.without_splits(), ..*self })
    }

    /// Whether [`Layout::chosen`] would give `choice`, found without a copy.
    pub(crate) fn is_choice(&self, choice: Option<&Self>) -> bool {
        let Some(choice) = choice else { return !self.pinned };
        self.pinned && self.codec == choice.codec && self.tiling.has_grid_of(&choice.tiling)
    }

    /// The first code that can describe the tiling.
    fn kind(&self) -> u8 {
        if self.tiling.split_axes() > 0 {
            SPLIT
        } else if self.tiling.0.iter().any(|cuts| !cuts.breaks.is_empty()) {
            DIRECTIONAL
        } else {
            REGULAR
        }
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        let kind = self.kind();
        out.extend([self.codec as u8, self.pinned.into(), kind]);
        for cuts in &self.tiling.0 {
            out.put_uint(cuts.step as u64);
            out.put_uint(cuts.origin as u64);
            if kind >= DIRECTIONAL {
                put_positions(out, &cuts.breaks);
            }
            if kind == SPLIT {
                put_positions(out, &cuts.splits);
            }
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, axes: usize, types: &[CellType]) -> Result<Self> {
        let codec = Codec::from_code(reader.byte()?)?;
        let pinned = reader.flag()?;
        let kind = reader.byte()?;
        if kind > SPLIT {
            return Err(Error::Malformed(format!("unknown kind of tiling {kind}")));
        }
        let tiling = Tiling((0..axes).map(|_| get_cuts(reader, kind)).collect::<Result<_>>()?);
        if tiling.split_axes() > MOST_SPLIT_AXES {
            return Err(Error::malformed("tiles are split along too many axes"));
        }
        if tiling.cells() > most_cells(types) {
            return Err(Error::Malformed(format!("tile shape {:?} is too large", tiling.shape())));
        }
        Ok(Self { tiling, codec, pinned })
    }
}

fn get_cuts(reader: &mut ByteReader, kind: u8) -> Result<Cuts> {
    let step = reader.uint::<u32>()?;
    let origin = reader.uint::<u32>()?;
    let breaks = if kind >= DIRECTIONAL { get_positions(reader, MOST_BREAKS)? } else { Vec::new() };
    let splits = if kind == SPLIT { get_positions(reader, MOST_SPLITS)? } else { Vec::new() };
    if origin >= step || !are_sound(&breaks) || !are_sound(&splits) {
        return Err(Error::Malformed(format!("tile step {step} from {origin}, or its borders")));
    }
    Ok(Cuts { origin: origin.into(), step: step.into(), breaks, splits })
}

fn put_positions(out: &mut Vec<u8>, positions: &[i64]) {
    out.put_len(positions.len());
    for &at in positions {
        out.put_int(at.into());
    }
}

fn get_positions(reader: &mut ByteReader, most: usize) -> Result<Vec<i64>> {
    let count = reader.count("tile borders", most)?;
    (0..count).map(|_| reader.int()).collect()
}

fn are_sound(positions: &[i64]) -> bool {
    positions.is_sorted_by(|a, b| a < b) && positions.iter().all(|&at| check_position(at).is_ok())
}
