//! Gives a writer the cells of an array, in parts of bounded size and in the order of its file.

use std::io::Write;

use marray::cell::Block;
use marray::domain::{Region, Span};
use marray::tiling::Tiling;
use marray::{Result, Schema, interrupt, limits};

use crate::fault::zeroed;
use crate::filler::Filler;
use crate::lattice::Lattice;
use crate::options::Options;
use crate::output::{Output, put, put_at, write_error};
use crate::sample::{convert, swap_bytes};
use crate::strided::{self, Order, Strides};

/// The raw bytes that a writer asks for at once.
pub const SLAB_BYTES: u64 = 16 << 20;

/// The array that is being written.
pub struct InputArray<'a> {
    pub schema: &'a Schema,
    /// What its only band was called in the record that it was taken from.
    pub former_name: Option<&'a str>,
    pub options: &'a Options,
    /// The boxes in which the array is best read.
    pub lattice: Lattice,
    /// Gives a block per lane. Writers go through [`InputArray::read`].
    pub read: &'a mut dyn FnMut(&Region) -> Result<Vec<Block>>,
}

impl<'a> InputArray<'a> {
    pub fn shape(&self) -> Vec<u64> {
        self.schema.domain.bounds().shape().to_vec()
    }

    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        interrupt::check()?;
        let blocks = (self.read)(region)?.into_iter().zip(self.schema.types());
        blocks.map(|(block, ty)| convert(block, ty)).collect()
    }

    /// Parts of bounded size that put end to end are `region`, in the given order.
    pub fn slabs(&self, region: &Region, order: Order) -> impl Iterator<Item = Region> + use<> {
        let cells = SLAB_BYTES / self.schema.cell_size() as u64;
        Tiling::slabs(&turned(region, order), cells).map(move |slab| turned(&slab, order))
    }

    /// Parts of the array of bounded size, each of whole tiles, in long runs of the given order.
    pub fn boxes(&self, order: Order) -> impl Iterator<Item = Region> + use<> {
        let bounds = turned(self.schema.domain.bounds(), order);
        let lattice =
            if order == Order::C { self.lattice.clone() } else { self.lattice.reversed() };
        let lattice = lattice.joined(&bounds, SLAB_BYTES / self.schema.cell_size() as u64);
        lattice.parts(&bounds).map(move |part| turned(&part, order))
    }

    /// Writes all cells as they are, with their lanes side by side and nulls filled.
    pub fn write_records(
        &mut self,
        out: &mut dyn Output,
        order: Order,
        big_endian: bool,
    ) -> Result<()> {
        let bounds = self.schema.domain.bounds();
        let start = out.stream_position().map_err(write_error)?;
        limits::check("size in bytes of the file", self.schema.raw_bytes(), limits::CELLS)?;
        self.each_record(self.boxes(order), order, big_endian, |part, bytes| {
            put_box(out, start, [bounds, part], order, bytes)
        })
    }

    /// As [`InputArray::write_records`], for an output that takes them only in order.
    pub fn stream_records(&mut self, out: &mut dyn Write, order: Order) -> Result<()> {
        let slabs = self.slabs(self.schema.domain.bounds(), order);
        self.each_record(slabs, order, false, |_, bytes| put(out, bytes))
    }

    fn each_record(
        &mut self,
        parts: impl Iterator<Item = Region>,
        order: Order,
        big_endian: bool,
        mut write: impl FnMut(&Region, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut fillers = Filler::each_undeclared(self.schema, self.options)?;
        for part in parts {
            let mut blocks = self.read(&part)?;
            for (filler, block) in fillers.iter_mut().zip(&mut blocks) {
                filler.fill(block)?;
                if big_endian {
                    swap_bytes(block);
                }
            }
            match &blocks[..] {
                [only] if order == Order::C => write(&part, only.bytes())?,
                _ => write(&part, &interleave(&part, &blocks, order)?)?,
            }
        }
        Ok(())
    }
}

/// The region with its fastest axis last. Doing so twice gives it back.
fn turned(region: &Region, order: Order) -> Region {
    match order {
        Order::C => region.clone(),
        Order::Fortran => region.iter().rev().copied().collect(),
    }
}

/// Puts the cells of `part` at their places among those of `bounds`, which begin at `start`.
pub fn put_box(
    out: &mut dyn Output,
    start: u64,
    [bounds, part]: [&Region; 2],
    order: Order,
    bytes: &[u8],
) -> Result<()> {
    let bounds = turned(bounds, order);
    let part = turned(part, order);
    let cell = bytes.len() as u64 / part.cells();
    // The axes after `cut` are whole, so from there on the cells follow each other in the file.
    let cut = (0..part.len()).rfind(|&axis| part[axis] != bounds[axis]).unwrap_or(0);
    let run: u64 = part[cut..].iter().copied().map(Span::extent).product();
    for (index, bytes) in (0..).zip(bytes.chunks((run * cell) as usize)) {
        let first = part.point_at(index * run);
        put_at(out, start + bounds.index_of(&first) * cell, bytes)?;
    }
    Ok(())
}

/// The cells of `region` with their lanes side by side.
pub fn interleave(region: &Region, blocks: &[Block], order: Order) -> Result<Vec<u8>> {
    let cell: usize = blocks.iter().map(|block| block.cell_type().size()).sum();
    let shape = region.shape();
    let mut bytes = zeroed(region.cells() * cell as u64)?;
    let mut offset = 0;
    let to = Strides::dense(&shape, cell as u64, order);
    for block in blocks {
        let size = block.cell_type().size();
        let from = Strides::dense(&shape, size as u64, Order::C);
        interrupt::check()?;
        strided::copy(region, size, (&mut bytes[offset..], &to), (block.bytes(), &from))?;
        offset += size;
    }
    Ok(bytes)
}
