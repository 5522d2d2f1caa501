//! PostgreSQL's own arrays.

use marray::cell::{Block, CellType};
use marray::domain::{Domain, Region, Span};
use marray::exec::Reader;
use marray::{Array, Env, Error, Result, Schema, interrupt, limits, memory, storage};
use pgrx::pg_sys::{self, Datum, Oid};

use super::{Arg, ArgType, Call, FromArg, Returned, ScalarType};

/// Each is an allocation of its own until the array is made.
const MOST_NUMERICS: u64 = 1 << 24;

/// An array argument, detoasted in the call's memory.
pub struct SqlArray<'a> {
    array: &'a pg_sys::ArrayType,
    /// All of it, from the header on.
    bytes: &'a [u8],
    bounds: Region,
}

/// Length, by-value flag and alignment.
fn layout(element_type: Oid) -> (i32, bool, std::ffi::c_char) {
    let (mut len, mut by_value, mut align) = (0, false, 0);
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::get_typlenbyvalalign(element_type, &mut len, &mut by_value, &mut align) };
    (len.into(), by_value, align)
}

impl<'a> FromArg<'a> for SqlArray<'a> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        // SAFETY: the argument is an array. Its header is followed by `ndim` extents and as many
        // lower bounds, and what is allocated here lasts for the call.
        unsafe {
            let array: *mut pg_sys::ArrayType =
                pg_sys::pg_detoast_datum(arg.value().cast_mut_ptr()).cast();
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
    fn count(&self) -> u64 {
        // An empty array has no axes, or if it was an `int2vector`, one without elements.
        let is_empty = self.bounds.is_empty() || self.bounds.iter().any(|span| span.hi < span.lo);
        if is_empty { 0 } else { self.bounds.cells() }
    }

    /// The elements as a flat list, of at most `limit`.
    pub(super) fn to_list<T: FromArg<'a>>(&self, env: &'a Env, limit: u64) -> Result<Vec<T>> {
        limits::check("length of a list", self.count().into(), limit)?;
        let ty = ArgType::Known(self.array.elemtype);
        self.elements().map(|datum| T::from_arg(Arg { env, datum, ty })).collect()
    }

    fn elements(&self) -> impl Iterator<Item = Option<Datum>> + Clone + use<'a> {
        let (mut datums, mut nulls, mut count) = (std::ptr::null_mut(), std::ptr::null_mut(), 0);
        let (len, by_value, align) = layout(self.array.elemtype);
        // SAFETY: the array is only read, and the two lists made here last for the call.
        let (datums, nulls): (&[Datum], &[bool]) = unsafe {
            pg_sys::deconstruct_array(
                self.bytes.as_ptr().cast_mut().cast(),
                self.array.elemtype,
                len,
                by_value,
                align,
                &mut datums,
                &mut nulls,
                &mut count,
            );
            let count = count as usize;
            (std::slice::from_raw_parts(datums, count), std::slice::from_raw_parts(nulls, count))
        };
        datums.iter().zip(nulls).map(|(&datum, &null)| (!null).then_some(datum))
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
                let start =
                    (size_of::<pg_sys::ArrayType>() + 8 * self.bounds.len()).next_multiple_of(8);
                let cells = block.bytes_mut();
                cells.copy_from_slice(&self.bytes[start..][..cells.len()]);
                block
            }
            _ => self.cell_by_cell(env, scalar)?,
        };
        let domain = Domain::new(self.bounds.clone(), vec![None; self.bounds.len()])?;
        storage::pack_blocks(env, Schema::plain(domain, block.cell_type()), &[block])
    }

    fn cell_by_cell(&self, env: &Env, scalar: ScalarType) -> Result<Block> {
        let read = |datum: Option<Datum>| {
            interrupt::check()?;
            scalar.read(Arg { env, datum, ty: ArgType::Known(self.array.elemtype) })
        };
        let elements = self.elements();
        let ty = scalar.cell_type_for(elements.clone().filter(Option::is_some).map(read))?;
        let mut block = Block::try_zeros(ty, self.count())?;
        for (index, datum) in elements.enumerate() {
            block.set(index, datum.map(|_| read(datum)).transpose()?);
        }
        Ok(block)
    }

    /// Converts to the array type that the function is declared to return.
    pub fn from_marray(call: &Call, array: &Array) -> Result<Returned> {
        let (from, bounds) =
            (array.schema().real_band("a cast to an array type")?, array.domain().bounds());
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
        let mut elements = Elements::with_room(bounds.cells() as usize)?;
        Reader::new(call.env, array).each_slab(|_, blocks| {
            (0..blocks[0].cells()).try_for_each(|index| {
                let datum = blocks[0].get(index).map(|value| scalar.write(value, from, call));
                datum.transpose().map(|datum| elements.push(datum))
            })
        })?;
        Ok(elements.finish(element_type, bounds))
    }
}

/// The elements of an array being made.
#[derive(Default)]
pub(super) struct Elements {
    pub datums: Vec<Datum>,
    pub nulls: Vec<bool>,
}

impl Elements {
    pub fn with_room(count: usize) -> Result<Self> {
        let mut elements = Self::default();
        memory::reserve(&mut elements.datums, count)?;
        memory::reserve(&mut elements.nulls, count)?;
        Ok(elements)
    }

    pub fn push(&mut self, datum: Option<Datum>) {
        self.datums.push(datum.unwrap_or(Datum::null()));
        self.nulls.push(datum.is_none());
    }

    /// `bounds` are within 32 bits, and have as many cells as there are elements, of this type.
    pub fn finish(mut self, element_type: Oid, bounds: &[Span]) -> Returned {
        let mut extents: Vec<i32> =
            bounds.iter().map(|span| (span.hi - span.lo + 1) as i32).collect();
        let mut lows: Vec<i32> = bounds.iter().map(|span| span.lo as i32).collect();
        let (len, by_value, align) = layout(element_type);
        // SAFETY: by the contract above.
        let array = unsafe {
            pg_sys::construct_md_array(
                self.datums.as_mut_ptr(),
                self.nulls.as_mut_ptr(),
                bounds.len() as i32,
                extents.as_mut_ptr(),
                lows.as_mut_ptr(),
                element_type,
                len,
                by_value,
                align,
            )
        };
        Returned::from(array.into())
    }
}
