//! PostgreSQL's own arrays.

use marray::cell::{Block, CellType};
use marray::domain::{Domain, Region, Span};
use marray::exec::Reader;
use marray::{Array, Env, Error, Result, Schema, interrupt, limits, memory, write};
use pgrx::pg_sys::{self, Datum};

use super::elements::Elements;
use super::{Arg, ArgType, Call, FromArg, Returned, ScalarType};
use crate::datum;

const MOST_NUMERICS: u64 = 1 << 24;

/// An array argument, detoasted in the call's memory.
pub struct SqlArray<'a> {
    array: &'a pg_sys::ArrayType,
    /// All of it, from the header on.
    bytes: &'a [u8],
    bounds: Region,
}

impl<'a> FromArg<'a> for SqlArray<'a> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: the argument is an array. Its header is followed by `ndim` extents and as many
        // lower bounds, and what is allocated here lasts for the call.
        unsafe {
            let array: *mut pg_sys::ArrayType = datum::detoasted(arg.value())?.cast();
            let axes = (*array).ndim as usize;
            let (extents, lows) =
                std::slice::from_raw_parts(array.add(1).cast::<i32>(), 2 * axes).split_at(axes);
            let span = |(&extent, &lo): (&i32, &i32)| Span {
                lo: lo.into(),
                hi: i64::from(lo) + i64::from(extent) - 1,
            };
            Ok(Self {
                array: &*array,
                bytes: std::slice::from_raw_parts(array.cast(), pgrx::varsize_any(array.cast())),
                bounds: extents.iter().zip(lows).map(span).collect(),
            })
        }
    }
}

impl<'a> SqlArray<'a> {
    /// The number of elements, nulls included.
    pub(super) fn count(&self) -> u64 {
        // An empty array has no axes, or if it was an `int2vector`, one without elements.
        let is_empty = self.bounds.is_empty() || self.bounds.iter().any(|span| span.hi < span.lo);
        if is_empty { 0 } else { self.bounds.cells() }
    }

    /// The elements as a flat list, of at most `limit`.
    pub(super) fn to_list<T: FromArg<'a>>(&self, env: &'a Env, limit: u64) -> Result<Vec<T>> {
        limits::check("length of a list", self.count().into(), limit)?;
        memory::try_collect(self.items(env))
    }

    /// Each element in turn. One may take long to convert, as an `marray` does.
    pub(super) fn items<T: FromArg<'a>>(
        &self,
        env: &'a Env,
    ) -> impl Iterator<Item = Result<T>> + use<'a, T> {
        let ty = ArgType::Known(self.array.elemtype);
        let item = move |datum| {
            interrupt::check()?;
            T::from_arg(Arg { env, datum, ty })
        };
        self.elements().map(item)
    }

    /// Each element in turn, with `None` for a null.
    fn elements(&self) -> impl Iterator<Item = Option<Datum>> + use<'a> {
        let array = self.bytes.as_ptr().cast_mut().cast();
        // SAFETY: the array is only read, and both it and the iterator last for the call.
        let iterator = unsafe { pg_sys::array_create_iterator(array, 0, std::ptr::null_mut()) };
        std::iter::from_fn(move || {
            let mut datum = Datum::null();
            let mut is_null = true;
            // SAFETY: as above.
            let is_found = unsafe { pg_sys::array_iterate(iterator, &mut datum, &mut is_null) };
            let element = if is_null { None } else { Some(datum) };
            is_found.then_some(element)
        })
    }

    /// Converts an array of booleans or numbers, with its bounds and nulls.
    pub fn to_marray(&self, env: &Env) -> Result<Array> {
        if self.count() == 0 {
            return Err(Error::Argument(
                "an empty array cannot become an marray, which has at least one cell".into(),
            ));
        }
        let scalar = ScalarType::expect(self.array.elemtype)?;
        let block = match scalar.cell_type() {
            // Without a bitmap of nulls, the array ends in its elements, as a block holds them.
            Some(ty) if self.array.dataoffset == 0 && ty != CellType::Bool => {
                let mut block = Block::try_zeros(ty, self.count())?;
                // They follow the header, and 4 bytes each for every extent and lower bound.
                let start =
                    (size_of::<pg_sys::ArrayType>() + 8 * self.bounds.len()).next_multiple_of(8);
                let cells = block.bytes_mut();
                let given = self.bytes[start..][..cells.len()].chunks(memory::BYTES_PER_CHECK);
                for (target, part) in cells.chunks_mut(memory::BYTES_PER_CHECK).zip(given) {
                    interrupt::check()?;
                    target.copy_from_slice(part);
                }
                block
            }
            _ => self.cell_by_cell(env, scalar)?,
        };
        let domain = Domain::new(self.bounds.clone(), vec![None; self.bounds.len()])?;
        write::pack_blocks(env, Schema::plain(domain, block.cell_type()), &[block])
    }

    fn cell_by_cell(&self, env: &Env, scalar: ScalarType) -> Result<Block> {
        let read = |datum: Option<Datum>| {
            interrupt::check()?;
            scalar.read(Arg { env, datum, ty: ArgType::Known(self.array.elemtype) })
        };
        // A first pass finds the cell type. Only for `numeric` does it read the elements.
        let present = self.elements().enumerate().filter_map(|(index, datum)| {
            interrupt::poll_at(index);
            datum.map(Some)
        });
        let ty = scalar.cell_type_for(present.map(read))?;
        let mut block = Block::try_zeros(ty, self.count())?;
        for (index, datum) in self.elements().enumerate() {
            interrupt::check_at(index)?;
            block.set(index, datum.map(|_| read(datum)).transpose()?);
        }
        Ok(block)
    }

    /// Converts to the array type that the function is declared to return.
    pub fn from_marray(call: &Call, array: &Array) -> Result<Returned> {
        let from = array.schema().real_band("a cast to an array type")?;
        let bounds = array.domain().bounds();
        // SAFETY: a catalog lookup.
        let element_type = unsafe { pg_sys::get_element_type(call.result_type()) };
        let scalar = ScalarType::expect(element_type)?;
        let fits = |span: &Span| i32::try_from(span.lo).is_ok() && span.hi < i32::MAX.into();
        if !(1..=pg_sys::MAXDIM as usize).contains(&bounds.len()) || !bounds.iter().all(fits) {
            return Err(Error::Argument(format!(
                "domain {} does not fit a built-in array, which has 1 to {} axes and integer bounds",
                array.domain(),
                pg_sys::MAXDIM
            )));
        }
        if scalar == ScalarType::Numeric {
            limits::check(
                "number of cells in a cast to numeric[]",
                bounds.cells().into(),
                MOST_NUMERICS,
            )?;
        }
        let mut elements = Elements::new(element_type, bounds.cells())?;
        Reader::new(call.env, array).each_slab(|_, blocks| {
            let block = &blocks[0];
            for index in 0..block.cells() {
                let datum = block.get(index).map(|value| scalar.write(value, from, call));
                elements.push(datum.transpose()?)?;
            }
            Ok(())
        })?;
        elements.finish(bounds)
    }
}
