//! The sum, mean, minimum or maximum of each cell over rows.
//!
//! The state is a schema and, for each lane and cell, a running value and a count. Arrays for
//! which that would pass `work_mem` are listed instead, and condensed lazily as a stack.

use std::borrow::Cow;

use super::{ARRAYS, CELLWISE, Replacement, add_array, arrays, damaged};
use crate::cell::{Block, CellType, Lane, Native, Scalar};
use crate::domain::{AxisRef, Domain};
use crate::exec::Reader;
use crate::ops::conform::check_meaning;
use crate::ops::{self, Condenser};
use crate::wire::{self, Put};
use crate::{
    Array, Band, Env, Error, Result, Schema, encoding, interrupt, limits, memory, with_native,
    write,
};

/// An `i128` or, in a float lane, an `f64`, and then the count.
type Slot = [u8; 24];

#[inline(always)]
fn load(slot: &Slot, is_float: bool) -> (Scalar, u64) {
    let [low, high, count] = [0, 1, 2].map(|word| u64::from_le_bytes(slot.as_chunks().0[word]));
    let value = if is_float {
        Scalar::Float(f64::from_bits(low))
    } else {
        Scalar::Int(i128::from(high as i64) << 64 | i128::from(low))
    };
    (value, count)
}

#[inline(always)]
fn save(value: Scalar, count: u64) -> Slot {
    let bits = match value {
        Scalar::Int(value) => value,
        Scalar::Float(value) => value.to_bits().into(),
    };
    bytemuck::cast([bits as u64, (bits >> 64) as u64, count])
}

/// Adds `count` cells, which together came to `value`, to a slot.
#[inline(always)]
fn add(condenser: Condenser, slot: &mut Slot, is_float: bool, (value, count): (Scalar, u64)) {
    let (own, seen) = load(slot, is_float);
    let result =
        match (condenser, own, if is_float { Scalar::Float(value.to_f64()) } else { value }) {
            _ if count == 0 => own,
            (_, _, value) if seen == 0 => value,
            (Condenser::Min, Scalar::Int(a), Scalar::Int(b)) => Scalar::Int(a.min(b)),
            (Condenser::Max, Scalar::Int(a), Scalar::Int(b)) => Scalar::Int(a.max(b)),
            (_, Scalar::Int(a), Scalar::Int(b)) => Scalar::Int(a.saturating_add(b)),
            (Condenser::Min, a, b) => Scalar::Float(a.to_f64().least(b.to_f64())),
            (Condenser::Max, a, b) => Scalar::Float(a.to_f64().greatest(b.to_f64())),
            (_, a, b) => Scalar::Float(a.to_f64() + b.to_f64()),
        };
    *slot = save(result, seen.saturating_add(count));
}

struct Head {
    condenser: Condenser,
    /// Its cell types hold those of all rows so far.
    schema: Schema,
    len: usize,
}

impl Head {
    fn get(state: &[u8]) -> Result<Self> {
        let (condenser, schema, len) = Self::parts(state)?;
        let schema = encoding::get_schema(schema)?;
        if (state.len() - len) as u128 != slot_bytes(&schema) {
            return Err(damaged());
        }
        Ok(Self { condenser, schema, len })
    }

    /// The condenser, the bytes of the schema, and where the slots start.
    fn parts(state: &[u8]) -> Result<(Condenser, &[u8], usize)> {
        let mut reader = wire::ByteReader(state);
        let kind = reader.byte()?;
        let name = reader.name()?;
        let condenser =
            Condenser::from_name(name).filter(|_| kind == CELLWISE).ok_or_else(damaged)?;
        Ok((condenser, reader.bytes()?, state.len() - reader.0.len()))
    }

    /// A state with these slots, or else with empty ones.
    fn state(condenser: Condenser, schema: &Schema, slots: &[u8]) -> Result<Vec<u8>> {
        let mut state = vec![CELLWISE];
        let mut bytes = Vec::new();
        encoding::put_schema(&mut bytes, schema)?;
        state.put_bytes(condenser.name().as_bytes());
        state.put_len(bytes.len());
        let len = state.len() + bytes.len() + slot_bytes(schema) as usize;
        memory::reserve(&mut state, len)?;
        memory::append(&mut state, &bytes)?;
        memory::append(&mut state, slots)?;
        memory::extend_to(&mut state, len, 0)?;
        Ok(state)
    }

    /// The slots of each lane, and whether they hold floats.
    fn lanes<'a>(
        &self,
        state: &'a mut [u8],
    ) -> impl Iterator<Item = (&'a mut [Slot], bool)> + use<'a> {
        let lanes =
            state[self.len..].as_chunks_mut().0.chunks_mut(self.schema.domain.cells() as usize);
        lanes.zip(self.schema.types().into_iter().map(|ty| ty.is_float()))
    }

    /// A copy of `state` with wider types, if it needs them to take in cells of `other`.
    fn widened(&self, state: &[u8], other: &Schema) -> Result<Replacement> {
        let own = &self.schema;
        if own.domain.bounds() != other.domain.bounds() {
            return Err(Error::DomainMismatch {
                left: own.domain.to_string(),
                right: other.domain.to_string(),
            });
        }
        let alike = |(a, b): (&Band, &Band)| a.name == b.name && a.ty.lanes() == b.ty.lanes();
        if own.bands().len() != other.bands().len()
            || !own.bands().iter().zip(other.bands()).all(alike)
        {
            return Err(Error::BandMismatch { left: own.type_name(), right: other.type_name() });
        }
        if own.bands() == other.bands() {
            return Ok(None);
        }
        let common =
            |(a, b): (&Band, &Band)| Ok(Band { ty: ops::common_type(a.ty, b.ty)?, ..a.clone() });
        let schema = own.with_bands(
            own.bands().iter().zip(other.bands()).map(common).collect::<Result<_>>()?,
        )?;
        if schema.bands() == own.bands() {
            return Ok(None);
        }
        let mut wider = Self::state(self.condenser, &schema, &state[self.len..])?;
        for ((slots, is_float), was) in Self::get(&wider)?.lanes(&mut wider).zip(own.types()) {
            for slot in slots.iter_mut().filter(|_| is_float && !was.is_float()) {
                let (value, count) = load(slot, false);
                *slot = save(Scalar::Float(value.to_f64()), count);
            }
        }
        Ok(Some(wider))
    }
}

fn slot_bytes(schema: &Schema) -> u128 {
    u128::from(schema.domain.cells()) * (schema.types().len() * size_of::<Slot>()) as u128
}

/// Runs `change` on the state, after widening its types for `other` if need be.
fn update(
    head: &Head,
    state: &mut [u8],
    other: &Schema,
    change: impl FnOnce(&Head, &mut [u8]) -> Result<()>,
) -> Result<Replacement> {
    match head.widened(state, other)? {
        None => change(head, state).map(|()| None),
        Some(mut wider) => change(&Head::get(&wider)?, &mut wider).map(|()| Some(wider)),
    }
}

/// Adds one row's array to a condenser over rows, which works cell by cell.
pub fn add_cellwise(
    env: &Env,
    state: Option<&mut [u8]>,
    condenser: Condenser,
    array: &Array,
) -> Result<Replacement> {
    let fits =
        || slot_bytes(&array.schema) <= env.work_mem.min(limits::VALUE_BYTES as usize / 4) as u128;
    match state {
        Some(state) if state.first() != Some(&ARRAYS) => add_cells(env, state, array),
        None if fits() => {
            if matches!(condenser, Condenser::Min | Condenser::Max) {
                array.schema.all_real(condenser.name())?;
            }
            let mut state = Head::state(condenser, &array.schema, &[])?;
            add_cells(env, &mut state, array).map(|_| Some(state))
        }
        state => add_array(env, state, array),
    }
}

/// Does what [`add_cellwise`] would, in place and far sooner, if the encoded `value` is small and
/// just like the rows before it. Tells whether it was.
pub fn add_alike(env: &Env, state: &mut [u8], value: &[u8]) -> bool {
    let Ok((condenser, schema, len)) = Head::parts(state) else { return false };
    let Some(blocks) = encoding::only_tile(env.simd, value, schema) else { return false };
    let slots = state[len..].as_chunks_mut().0;
    let cells = blocks.first().map_or(0, Block::cells);
    let fits = cells > 0 && slots.len() == cells * blocks.len();
    if fits {
        for (slots, block) in slots.chunks_mut(cells).zip(&blocks) {
            add_block(condenser, slots, block.cell_type().is_float(), block);
        }
    }
    fits
}

fn add_cells(env: &Env, state: &mut [u8], array: &Array) -> Result<Replacement> {
    let own = Head::get(state)?;
    check_meaning(&own.schema, &array.schema)?;
    let array = &*ops::conform(&own.schema, array, &[])?;
    update(&own, state, &array.schema, |head, state| {
        let blocks = Reader::new(env, array).read(array.domain().bounds())?;
        for ((slots, is_float), block) in head.lanes(state).zip(&blocks) {
            add_block(head.condenser, slots, is_float, block);
        }
        Ok(())
    })
}

fn add_block(condenser: Condenser, slots: &mut [Slot], is_float: bool, block: &Block) {
    #[inline(always)]
    fn each<T: Native>(condenser: Condenser, slots: &mut [Slot], is_float: bool, lane: Lane) {
        for (index, (slot, cell)) in slots.iter_mut().zip(lane.values::<T>()).enumerate() {
            add(condenser, slot, is_float, (cell.to_scalar(), lane.is_valid(index).into()));
        }
    }
    // With constant arguments, each of the usual cases compiles to a loop without decisions.
    let lane = block.lane();
    with_native!(lane.ty, T => match condenser {
        _ if is_float != T::IS_FLOAT => each::<T>(condenser, slots, is_float, lane),
        Condenser::Min => each::<T>(Condenser::Min, slots, T::IS_FLOAT, lane),
        Condenser::Max => each::<T>(Condenser::Max, slots, T::IS_FLOAT, lane),
        _ => each::<T>(Condenser::Sum, slots, T::IS_FLOAT, lane),
    });
}

pub(super) fn merge(env: &Env, state: &mut [u8], other: &[u8]) -> Result<Replacement> {
    let theirs = Head::get(other)?;
    let own = Head::get(state)?;
    check_meaning(&own.schema, &theirs.schema)?;
    let (schema, order) = slot_order(env, &own.schema, &theirs.schema)?;
    let partner =
        |slot: usize| order.as_ref().map_or(slot, |order| order.values::<i64>()[slot] as usize);
    update(&own, state, &schema, |head, state| {
        let others = other[theirs.len..].as_chunks().0.chunks(head.schema.domain.cells() as usize);
        for ((slots, is_float), (others, ty)) in head.lanes(state).zip(others.zip(schema.types())) {
            for (index, slot) in slots.iter_mut().enumerate() {
                add(head.condenser, slot, is_float, load(&others[partner(index)], ty.is_float()));
            }
        }
        Ok(())
    })
}

/// The schema of another state when it is laid out as `model`, and its slot for each cell then.
/// Two workers may have started with rows that are stored in different orders.
fn slot_order(env: &Env, model: &Schema, other: &Schema) -> Result<(Schema, Option<Block>)> {
    if !(model.coords().tell_cells_apart() && other.coords().tell_cells_apart()) {
        return Ok((other.clone(), None));
    }
    let cells = other.domain.cells();
    let counted = ops::grid(Domain::from_shape(&[cells])?, &AxisRef::Position(0))?;
    let mut numbered = ops::reshape(&counted, other.domain.clone())?;
    numbered.schema = other.with_bands(vec![Band::plain(CellType::Int64)])?;
    let Cow::Owned(laid_out) = ops::conform(model, &numbered, &[])? else {
        return Ok((other.clone(), None));
    };
    let order = Reader::new(env, &laid_out).read(laid_out.domain().bounds())?.remove(0);
    Ok((laid_out.schema.with_bands(other.bands().to_vec())?, Some(order)))
}

pub(super) fn merge_arrays(env: &Env, state: &mut [u8], list: &[u8]) -> Result<Replacement> {
    arrays(list)?.try_fold(None, |mut latest: Replacement, array| {
        Ok(add_cells(env, latest.as_deref_mut().unwrap_or(state), &array?)?.or(latest))
    })
}

/// The result of [`add_cellwise`] over all rows.
pub fn finish_cellwise(env: &Env, state: &[u8], condenser: Condenser) -> Result<Option<Array>> {
    if state.first() == Some(&ARRAYS) {
        let mut first = None;
        let checked = arrays(state)?.map(|array| {
            let array = array?;
            let first = first.get_or_insert_with(|| array.schema.clone());
            let array = ops::conform(first, &array, &[])?.into_owned();
            match first.domain.bounds() == array.domain().bounds() {
                true => Ok(array),
                false => Err(Error::DomainMismatch {
                    left: first.domain.to_string(),
                    right: array.domain().to_string(),
                }),
            }
        });
        return ops::stack(env, checked)?
            .map(|stack| ops::condense_along(&stack, condenser, &[AxisRef::Position(0)]))
            .transpose();
    }
    let Head { schema, len, .. } = Head::get(state)?;
    let band = |band: &Band| match condenser.result_type(band.ty.lane()) {
        ty if band.ty.is_complex() => Band { ty: ty.complex(), ..band.clone() },
        ty => Band { ty, ..band.clone() },
    };
    let mut result =
        schema.with_bands(schema.bands().iter().map(band).collect())?.for_other_values();
    // Where the first row was sliced says nothing of the others.
    result.coords_mut().forget_scalars();
    let lanes =
        state[len..].as_chunks().0.chunks(schema.domain.cells() as usize).zip(schema.types());
    let block = |((slots, from), ty): ((&[Slot], CellType), _)| {
        let mut block = Block::try_zeros(ty, slots.len() as u64)?;
        for (index, (value, count)) in
            slots.iter().map(|slot| load(slot, from.is_float())).enumerate()
        {
            interrupt::check_at(index)?;
            let value = if condenser == Condenser::Avg {
                Scalar::Float(value.to_f64() / count as f64)
            } else {
                value
            };
            block.set(index, (count > 0).then(|| value.cast(ty)).transpose()?);
        }
        Ok(block)
    };
    let blocks = lanes.zip(result.types()).map(block).collect::<Result<Vec<_>>>()?;
    write::pack_blocks(env, result, &blocks).map(Some)
}
