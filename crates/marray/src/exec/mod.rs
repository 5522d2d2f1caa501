//! Evaluates plans.
//!
//! The calling thread divides the domain (`scan`), learns from the index what each part needs
//! (`resolve`, `probe`) and makes a job of it (`prepare`, `fetch`).
//! Workers (`pipeline`) decode its tiles (`input`) and run all operations in one pass (`program`).
//! Results are taken in a fixed order.
//! A derived source is asked for its tiles through `operation`.

pub(crate) mod condense;
mod faults;
mod fetch;
mod fuse;
mod input;
mod operation;
pub(crate) mod pipeline;
mod prepare;
mod probe;
mod program;
mod queue;
mod resolve;
mod reuse;
mod scan;

pub(crate) use operation::{Operation, Sharing, Source, Types};
pub(crate) use program::{Job, Output};
pub(crate) use resolve::Resolved;
pub(crate) use scan::Scanner;

use crate::cell::Block;
use crate::domain::Region;
use crate::{Array, Env, Result};

/// Reads dense parts of an array. Tiles that two parts share are fetched once, memory allowing.
///
/// ```
/// use marray::exec::Reader;
/// use marray::{Env, text};
///
/// let env = Env::default();
/// let array = text::parse_array(&env, "int16[0:1,0:2]={{1,2,3},{4,5,6}}")?;
/// let window = text::parse_window("[0:1,1:2]")?;
/// let blocks = Reader::new(&env, &array).read(window.bounds())?;
/// assert_eq!(blocks[0].values::<i16>(), [2, 3, 5, 6]);
/// # Ok::<(), marray::Error>(())
/// ```
pub struct Reader<'a> {
    array: &'a Array,
    scanner: Scanner<'a>,
}

impl<'a> Reader<'a> {
    /// Reads nothing yet.
    pub fn new(env: &'a Env, array: &'a Array) -> Self {
        Self { array, scanner: Scanner::of(env, array) }
    }

    /// One block per lane, which is one per band unless it is complex. `region` lies within the domain.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let bytes = u128::from(region.cells()) * (self.array.schema.cell_size() as u128);
        crate::limits::check("size in bytes", bytes, crate::limits::VALUE_BYTES)?;
        self.scanner.fetched = 0;
        let blocks = self.scanner.read(&self.array.roots, region);
        // The caller may take any time over them: md_map runs a user's function.
        self.scanner.env.store.end_loans();
        blocks
    }

    /// Reads the whole array in order, last axis fastest, a few megabytes at a time.
    pub fn each_slab(
        mut self,
        mut visit: impl FnMut(&Region, Vec<Block>) -> Result<()>,
    ) -> Result<()> {
        slabs(self.array)
            .try_for_each(|slab| self.read(&slab).and_then(|blocks| visit(&slab, blocks)))
    }
}

/// Parts of a convenient size that put end to end are the array, last axis fastest.
pub fn slabs(array: &Array) -> impl Iterator<Item = Region> + use<> {
    const SLAB_BYTES: usize = 8 << 20;
    let cells = SLAB_BYTES / array.schema.cell_size();
    crate::tiling::Tiling::slabs(array.domain().bounds(), cells as u64)
}
