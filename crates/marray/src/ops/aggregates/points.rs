//! Builds an array from rows of positions and a value.

use super::{POINTS, Replacement, damaged, list};
use crate::cell::{Block, CellType, Scalar};
use crate::domain::{Domain, PerAxis, Region, Span, check_position};
use crate::tiling::Tiling;
use crate::wire::{ByteReader, Put};
use crate::{Array, Env, Error, Result, Schema, interrupt, limits, memory, write};

/// Adds one row with a cell and its position.
pub fn add_point(
    state: Option<&mut [u8]>,
    point: &[i64],
    ty: CellType,
    value: Option<Scalar>,
) -> Result<Replacement> {
    limits::check("number of axes", point.len() as u128, limits::AXES as u64)?;
    let mut item = vec![ty as u8, point.len() as u8];
    for &at in point {
        item.put_int(check_position(at)?.into());
    }
    item.push(value.is_some().into());
    if let Some(value) = value {
        value.put(&mut item);
    }
    list::append(POINTS, state, &item)
}

fn get_point(reader: &mut ByteReader) -> Result<(Region, CellType, Option<Scalar>)> {
    let ty = CellType::from_code(reader.byte()?)?.lane();
    let axes = reader.count("axes", limits::AXES)?;
    let point = (0..axes)
        .map(|_| reader.int().and_then(check_position).map(Span::point))
        .collect::<Result<_>>()?;
    Ok((point, ty, reader.flag()?.then(|| Scalar::get(reader, ty)).transpose()?))
}

/// The domain is the box around the points, and the cells without a row are null.
pub fn finish_points(env: &Env, state: &[u8]) -> Result<Array> {
    let content = list::content(POINTS, state)?;
    let mut reader = ByteReader(content);
    let mut starts = Vec::new();
    let (mut bounds, ty, _) = get_point(&mut ByteReader(content))?;
    while !reader.0.is_empty() {
        interrupt::check()?;
        memory::reserve(&mut starts, 1)?;
        starts.push((0, (content.len() - reader.0.len()) as u32));
        let (point, own_type, _) = get_point(&mut reader)?;
        if point.len() != bounds.len() {
            return Err(Error::AxisCount {
                what: "coordinates",
                expected: bounds.len(),
                actual: point.len(),
            });
        }
        if own_type != ty {
            return Err(damaged());
        }
        bounds = bounds.hull(&point);
    }
    let domain = Domain::new(bounds.clone(), vec![None; bounds.len()])?;
    let tiling = Tiling::default_for(&bounds, &[ty]);
    let read = |start: u32| get_point(&mut ByteReader(&content[start as usize..]));
    // Sorted by the first cell of their tile, the points of each tile come together.
    for (tile, start) in &mut starts {
        interrupt::check()?;
        let corner: PerAxis<i64> = tiling.hull(&read(*start)?.0).corners()[0].clone();
        *tile = bounds.index_of(&corner);
    }
    interrupt::sort_by(&mut starts, Ord::cmp)?;
    let tiles = starts.chunk_by(|a, b| a.0 == b.0).map(|starts| {
        let first = read(starts[0].1)?.0;
        let mut frame = first;
        for (index, &(_, start)) in starts.iter().enumerate() {
            interrupt::check_at(index)?;
            frame = frame.hull(&read(start)?.0);
        }
        let mut block = Block::filled(ty, frame.cells() as usize, None);
        let mut seen = vec![false; block.cells()];
        for &(_, start) in starts {
            let (point, _, value) = read(start)?;
            let [point, _] = point.corners();
            let index = frame.index_of(&point) as usize;
            if std::mem::replace(&mut seen[index], true) {
                return Err(Error::Argument(format!("two rows have the coordinates {point:?}")));
            }
            block.set(index, value);
        }
        Ok((frame, vec![block]))
    });
    write::pack_tiles(env, Schema::plain(domain, ty), tiling.clone(), tiles)
}
