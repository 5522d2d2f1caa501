//! The markers of a codestream that say how large it is, and that show whether it is whole.

use std::ops::Range;

use marray::cell::CellType;
use marray::{Result, interrupt};

use crate::fault::{invalid, unsupported};
use crate::file_bytes::FileBytes;

/// The marker of the start, and that of the sizes, which always follows it.
pub const SIGNATURE: &[u8] = b"\xff\x4f\xff\x51";
const START_OF_TILE: [u8; 2] = [0xff, 0x90];
const END: [u8; 2] = [0xff, 0xd9];
/// The marker of a tile part, and the one that starts its data.
const SHORTEST_TILE_PART: u64 = 12;
const MOST_TILES: u64 = 65535;

/// One channel of an image.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Component {
    pub bits: u8,
    pub is_signed: bool,
    /// It has a sample for every so many rows, and columns.
    pub spacing: [u32; 2],
}

impl Component {
    /// From the byte in which codestreams and palettes give the bits and the sign.
    pub fn new(depth: u8, spacing: [u32; 2]) -> Result<Self> {
        let bits = (depth & 0x7f) + 1;
        if bits > 31 {
            return Err(unsupported(format_args!("{bits} bits in a sample: the limit is 31")));
        }
        if spacing.contains(&0) {
            return Err(invalid("a component has a spacing of 0"));
        }
        Ok(Self { bits, is_signed: depth & 0x80 != 0, spacing })
    }

    /// The smallest type that holds its samples.
    pub fn cell_type(self) -> CellType {
        match (self.bits, self.is_signed) {
            (..=8, false) => CellType::Uint8,
            (..=8, true) => CellType::Int8,
            (..=16, false) => CellType::Uint16,
            (..=16, true) => CellType::Int16,
            (_, false) => CellType::Uint32,
            (_, true) => CellType::Int32,
        }
    }
}

/// What the marker SIZ says. Each pair is for rows and then columns.
pub struct Sizes {
    /// The part of the reference grid that the image covers.
    pub area: [Range<u32>; 2],
    pub tile: [u32; 2],
    tiles: u64,
    pub components: Vec<Component>,
}

impl Sizes {
    pub fn read(codestream: &FileBytes) -> Result<Self> {
        if codestream.array::<4>(0)? != SIGNATURE {
            return Err(invalid("its JPEG 2000 codestream does not start as one"));
        }
        let fields: [u8; 32] = codestream.array(8)?;
        let fields = fields.as_chunks::<4>().0;
        let pair = |at: usize| [fields[at + 1], fields[at]].map(u32::from_be_bytes);
        let [end, start, tile, tile_start] = [0, 2, 4, 6].map(pair);
        let mut tiles = 1u64;
        for axis in 0..2 {
            if start[axis] >= end[axis] || tile[axis] == 0 || tile_start[axis] > start[axis] {
                return Err(invalid("the sizes of its image and its tiles do not fit together"));
            }
            if i32::try_from(end[axis]).is_err() {
                return Err(unsupported(format_args!("a side of {} pixels", end[axis])));
            }
            tiles *= u64::from((end[axis] - tile_start[axis]).div_ceil(tile[axis]));
        }
        if tiles > MOST_TILES {
            return Err(invalid(format_args!("it has {tiles} tiles, and can have {MOST_TILES}")));
        }
        let count = u16::from_be_bytes(codestream.array(40)?);
        if count == 0 {
            return Err(invalid("it has no components"));
        }
        let listed = codestream.read(42, 3 * u64::from(count))?;
        let component =
            |&[depth, across, down]: &[u8; 3]| Component::new(depth, [down.into(), across.into()]);
        let components = listed.as_chunks().0.iter().map(component).collect::<Result<_>>()?;
        Ok(Self { area: [start[0]..end[0], start[1]..end[1]], tile, tiles, components })
    }

    /// Fails unless every tile is there in full. A decoder would give blurred or empty cells.
    pub fn check_whole(&self, codestream: &FileBytes) -> Result<()> {
        let mut offset = 2;
        while codestream.array(offset)? != START_OF_TILE {
            interrupt::check()?;
            offset += 2 + u64::from(u16::from_be_bytes(codestream.array(offset + 2)?));
        }
        // For each tile, the parts that were found, and the number that they say it has.
        let mut found = vec![0u32; self.tiles as usize];
        let mut declared = vec![1u32; self.tiles as usize];
        while codestream.array(offset)? == START_OF_TILE {
            interrupt::check()?;
            let [high, low, len @ .., _, parts] = codestream.array::<8>(offset + 4)?;
            let tile = usize::from(u16::from_be_bytes([high, low]));
            let len = u64::from(u32::from_be_bytes(len));
            if tile >= found.len() || (1..SHORTEST_TILE_PART).contains(&len) {
                return Err(invalid(format_args!("the header of tile {tile} is damaged")));
            }
            found[tile] = found[tile].saturating_add(1);
            declared[tile] = declared[tile].max(parts.into());
            // A length of 0 stands for all the rest.
            offset = if len == 0 { last_marker(codestream)? } else { offset + len };
        }
        if codestream.array(offset)? != END {
            return Err(invalid("a tile is followed by neither another nor the end"));
        }
        match found.iter().zip(&declared).position(|(found, declared)| found < declared) {
            Some(tile) => Err(invalid(format_args!("truncated: tile {tile} is not all there"))),
            None => Ok(()),
        }
    }
}

/// The offset of the marker of the end, which a container may have padded.
fn last_marker(codestream: &FileBytes) -> Result<u64> {
    let start = codestream.size().saturating_sub(16);
    let tail = codestream.read(start, codestream.size() - start)?;
    let place = tail.windows(2).rposition(|marker| marker == END);
    let place = place.ok_or_else(|| invalid("truncated: its codestream has no end"))?;
    Ok(start + place as u64)
}
