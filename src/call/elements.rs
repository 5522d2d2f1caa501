//! Makes one of PostgreSQL's arrays an element at a time, so that it can be interrupted.

use marray::domain::Span;
use marray::{Result, interrupt, limits, memory};
use pgrx::pg_sys::{self, Datum, Oid};

use super::Returned;
use crate::datum;

/// PostgreSQL's `MaxArraySize`.
const MOST_ELEMENTS: u64 = (1 << 27) - 1;
const VARLENA_HEADER_BYTES: usize = 4;

/// An array that is being filled, in the layout that PostgreSQL's array.h describes.
pub(super) struct Elements {
    element_type: Oid,
    /// That of an element that is passed by value. Others are varlenas.
    size: Option<usize>,
    count: usize,
    /// A bit for each element, which is set unless it is null.
    bitmap: Vec<u8>,
    has_nulls: bool,
    data: Vec<u8>,
}

impl Elements {
    /// For `count` booleans, numbers or texts.
    pub fn new(element_type: Oid, count: u64) -> Result<Self> {
        limits::check("number of elements of a built-in array", count.into(), MOST_ELEMENTS)?;
        // SAFETY: a catalog lookup.
        let size = usize::try_from(unsafe { pg_sys::get_typlen(element_type) }).ok();
        Ok(Self {
            element_type,
            size,
            count: 0,
            bitmap: memory::filled(0, count.div_ceil(8) as usize)?,
            has_nulls: false,
            data: memory::with_capacity(count as usize * size.unwrap_or(0))?,
        })
    }

    /// Adds an element of the array's type. A varlena must be a new one, and is freed.
    pub fn push(&mut self, element: Option<Datum>) -> Result<()> {
        let index = self.count;
        self.count += 1;
        interrupt::check_at(index)?;
        let Some(element) = element else {
            self.has_nulls = true;
            return Ok(());
        };
        self.bitmap[index / 8] |= 1 << (index % 8);
        if let Some(size) = self.size {
            self.data.extend_from_slice(&element.value().to_le_bytes()[..size]);
            return Ok(());
        }
        // SAFETY: by the contract above.
        unsafe { datum::move_into(&mut self.data, element) }?;
        // Both `text` and `numeric` are aligned as integers are.
        let aligned = self.data.len().next_multiple_of(4);
        memory::extend_to(&mut self.data, aligned, 0)
    }

    /// `bounds` are within 32 bits, and have as many cells as there are elements.
    pub fn finish(self, bounds: &[Span]) -> Result<Returned> {
        let bounds = if self.count == 0 { &[] } else { bounds };
        let bitmap = if self.has_nulls { &self.bitmap[..] } else { &[] };
        let head_bytes = size_of::<pg_sys::ArrayType>() + 8 * bounds.len() + bitmap.len();
        let data_offset = head_bytes.next_multiple_of(8);
        // The fields of `ArrayType`, and then the extents and the lower bounds.
        let mut words = vec![
            bounds.len() as u32,
            if self.has_nulls { data_offset as u32 } else { 0 },
            self.element_type.to_u32(),
        ];
        words.extend(bounds.iter().map(|span| span.extent() as u32));
        words.extend(bounds.iter().map(|span| span.lo as u32));
        let words: Vec<u8> = words.into_iter().flat_map(u32::to_ne_bytes).collect();
        let padding = vec![0; data_offset - VARLENA_HEADER_BYTES - words.len() - bitmap.len()];
        datum::from_parts(&[&words, bitmap, &padding, &self.data]).map(Returned::from)
    }
}
