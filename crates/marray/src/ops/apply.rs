//! Functions that the host supplies, applied to cells or to blocks. Both run at once.
//!
//! In SQL: `md_map`, `md_apply`.

use super::Pattern;
use crate::cell::{Block, CellType, Scalar};
use crate::coords::Coords;
use crate::domain::{Domain, PerAxis, Region, Span};
use crate::exec::Reader;
use crate::{Array, Band, Env, Error, Result, Schema, interrupt, limits, memory, write};

/// Calls `function` on the cells of `arrays`, band by band. A null in any gives a null.
pub fn map(
    env: &Env,
    arrays: &[Array],
    ty: CellType,
    mut function: impl FnMut(&[(Scalar, CellType)]) -> Result<Option<Scalar>>,
) -> Result<Array> {
    let (operands, names) = super::induced::side_by_side(arrays, "md_map")?;
    let schema =
        operands.schema.with_bands(names.into_iter().map(|name| Band { name, ty }).collect())?;
    let mut reader = Reader::new(env, &operands);
    let mut args = Vec::new();
    write::pack_with(env, schema, |frame| {
        let band = |inputs: &[Block]| {
            let mut block = Block::zeros(ty, frame.cells() as usize);
            for cell in 0..block.cells() {
                interrupt::check()?;
                args.clear();
                args.extend(
                    inputs.iter().filter_map(|input| Some((input.get(cell)?, input.cell_type()))),
                );
                let result = if args.len() == inputs.len() { function(&args)? } else { None };
                block.set(cell, result.map(|value| value.cast(ty)).transpose()?);
            }
            Ok(block)
        };
        reader.read(frame)?.chunks(arrays.len()).map(band).collect()
    })
}

/// AML's apply: calls `function` on the block of `shape` at each offset where every axis's pattern
/// has a 1, and lays the results side by side. All have the first one's shape; a scalar is a cell.
pub fn apply(
    env: &Env,
    array: &Array,
    shape: &[u64],
    patterns: &[Pattern],
    mut function: impl FnMut(Array) -> Result<Option<Array>>,
) -> Result<Array> {
    let domain = array.domain();
    let bounds = array.domain().bounds();
    let block = Domain::from_shape(domain.one_per_axis("extents", shape)?)?
        .with_names(domain.names().to_vec())?;
    domain.one_per_axis("patterns", patterns)?;
    let offsets = |axis: usize| {
        let fitting = (bounds[axis].extent() + 1).saturating_sub(shape[axis]);
        limits::check("number of blocks along an axis", fitting.into(), limits::LISTED)?;
        memory::collect((0..fitting).filter(|&at| patterns[axis].at(at)).map(|at| at as i64))
    };
    let offsets: Vec<Vec<i64>> = (0..bounds.len()).map(offsets).collect::<Result<_>>()?;
    let calls = domain.with_shape(offsets.iter().map(|offsets| offsets.len() as u128))?;
    let mut reader = Reader::new(env, array);
    let mut output: Option<Output> = None;
    for call in 0..calls.cells() {
        interrupt::check()?;
        let number: PerAxis<i64> = calls
            .bounds()
            .point_at(call)
            .iter()
            .zip(bounds.iter())
            .map(|(at, span)| at - span.lo)
            .collect();
        let corner = (0..bounds.len())
            .map(|axis| Span::point(bounds[axis].lo + offsets[axis][number[axis] as usize]));
        let cells = reader.read(&Region::from_iter(corner).widened(block.bounds()))?;
        let input = write::pack_blocks(
            env,
            array.schema.with_place(block.clone(), Coords::default()),
            &cells,
        )?;
        let Some(result) = function(input)? else { continue };
        match &mut output {
            Some(output) => output,
            none => none.insert(Output::new(&calls, &result)?),
        }
        .put(env, &number, &result)?;
    }
    match output {
        Some(Output { schema, blocks, .. }) => write::pack_blocks(env, schema, &blocks),
        None => super::create(array.schema.bands().to_vec(), calls),
    }
}

struct Output {
    /// The domain of the first result.
    each: Domain,
    schema: Schema,
    blocks: Vec<Block>,
}

impl Output {
    fn new(calls: &Domain, first: &Array) -> Result<Self> {
        let each = first.domain().clone();
        if each.ndims() > 0 {
            calls.one_per_axis("axes in the function's result", each.bounds())?;
        }
        let sides = each.shape().into_iter().chain(std::iter::repeat(1));
        let domain = calls
            .with_shape(calls.shape().into_iter().zip(sides).map(|(calls, side)| calls * side))?;
        let schema = Schema::new(domain, first.schema.bands().to_vec())?;
        limits::check("size in bytes", schema.raw_bytes(), limits::VALUE_BYTES / 2)?;
        let nulls = |ty| Block::try_zeros(ty, schema.domain.cells()).and_then(Block::into_nulls);
        Ok(Self {
            each,
            blocks: schema.types().into_iter().map(nulls).collect::<Result<_>>()?,
            schema,
        })
    }

    fn put(&mut self, env: &Env, number: &[i64], result: &Array) -> Result<()> {
        if result.domain().shape() != self.each.shape() {
            return Err(Error::DomainMismatch {
                left: self.each.to_string(),
                right: result.domain().to_string(),
            });
        }
        let result = super::cast_bands(result, self.schema.bands().to_vec())?;
        let frame = self.schema.domain.bounds();
        let span = |axis: usize| {
            let side = self.each.bounds().get(axis).map_or(1, |span| span.extent() as i64);
            let lo = frame[axis].lo + number[axis] * side;
            Span { lo, hi: lo + side - 1 }
        };
        let part: Region = (0..frame.len()).map(span).collect();
        let cells = Reader::new(env, &result).read(result.domain().bounds())?;
        self.blocks
            .iter_mut()
            .zip(&cells)
            .for_each(|(block, cells)| block.copy_from(frame, cells, &part, &part));
        Ok(())
    }
}
