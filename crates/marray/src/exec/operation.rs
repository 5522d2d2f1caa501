//! What evaluation asks of a derived operation, and what the scanner offers it in return.

use std::any::Any;
use std::fmt::Debug;
use std::ops::{ControlFlow, Deref};
use std::rc::Rc;

use super::Scanner;
use super::pipeline::{self, Task};
use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::plan::{Derived, Id, Known, Needs, Table};
use crate::tile::Deferred;
use crate::tiling::{Tiling, target_cells};

/// An operation whose cells depend on more than the same cell of its inputs.
///
/// The methods that have a default only save work. None of them can change a result by its absence.
pub(crate) trait Operation: Debug {
    /// What `md_explain` calls it.
    fn name(&self) -> &'static str;

    /// Its typing, given the type of the first input's cells.
    fn types(&self, cells: CellType) -> Result<Types>;

    /// Every table among its fields. A plan carries those apart from its nodes.
    fn tables(&mut self) -> Vec<&mut Table>;

    /// A box around the cells of one input that `part` depends on, if there are any.
    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region>;

    /// Computes the cells over `frame`, which is at most one tile.
    ///
    /// If a tile needs little input, hand the work back with [`Scanner::defer`], so that a worker
    /// does it. If it may need any amount, scan the input here and return [`Deferred::done`].
    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred>;

    /// The tiles in which it is computed.
    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        scanner.tiling_like_input(source, 0)
    }

    /// What is known of its cells in a region, without computing one.
    fn probe(&self, _: &mut Scanner, _: Source, _: &Region) -> Result<Known> {
        Ok(Known::Nothing)
    }

    /// Which input cells its tiles share.
    fn sharing(&self) -> Sharing<'_> {
        Sharing::Any
    }

    /// What `md_explain` shows after its inputs.
    fn detail(&self) -> Option<String> {
        None
    }
}

/// The typing of an operation.
pub(crate) struct Types {
    /// What the first input is cast to.
    pub input: CellType,
    pub result: CellType,
}

impl Types {
    /// The typing of an operation that computes in one type, or only moves cells.
    pub fn all(ty: CellType) -> Self {
        Self { input: ty, result: ty }
    }
}

/// Which input cells two tiles of an operation may both need.
pub(crate) enum Sharing<'a> {
    /// None.
    Nothing,
    /// Each tile needs its own cells, widened by these offsets.
    Margins(&'a Region),
    Any,
}

/// A derived source, with its node and the type of its cells.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub id: Id,
    pub ty: CellType,
    pub derived: &'a Derived,
}

impl Deref for Source<'_> {
    type Target = Derived;

    fn deref(&self) -> &Derived {
        self.derived
    }
}

/// The one form in which a plan holds an operation, since it cannot name the trait.
impl Needs for Box<dyn Operation> {
    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region> {
        Operation::needs(&**self, source, input, part)
    }
}

impl Derived {
    pub fn operation(&self) -> &dyn Operation {
        let held: &dyn Any = &*self.recipe.operation;
        let operation = held.downcast_ref::<Box<dyn Operation>>();
        &**operation.expect("no other type implements Needs")
    }
}

impl Source<'_> {
    /// The default tiles for an array like this one.
    pub fn default_tiling(&self) -> Tiling {
        Tiling::default_for(&self.bounds, &[self.ty])
    }

    /// Tiles near the target size that nest with those of `tiling`.
    pub fn sized(&self, mut tiling: Tiling) -> Tiling {
        let target = target_cells(&[self.ty]);
        tiling.grow(&self.bounds, target, |_| true);
        tiling.shrunk(4 * target)
    }
}

impl Scanner<'_> {
    pub(super) fn source<'d>(&self, id: Id, derived: &'d Derived) -> Source<'d> {
        Source { id, ty: self.graph.ty(id), derived }
    }

    /// Tiles that line up with those of an input, if it has as many axes.
    pub fn tiling_like_input(&mut self, source: Source, input: usize) -> Tiling {
        let (node, region) = &source.inputs[input];
        if region.len() != source.bounds.len() {
            return source.default_tiling();
        }
        source.sized(self.natural_tiling(&[*node], region))
    }

    /// What is known of the cells of the first input that `region` depends on.
    pub fn known_input(&mut self, source: Source, region: &Region) -> Result<Known> {
        match source.needs(0, region) {
            Some(input) => self.known(source.input(), &input),
            None => Ok(Known::Nothing),
        }
    }

    /// The probe of an operation that gives null where its first input is all null.
    pub fn null_if_input_is(&mut self, source: Source, region: &Region) -> Result<Known> {
        match self.known_input(source, region)? {
            Known::Uniform(None) => Ok(Known::Uniform(None)),
            _ => Ok(Known::Nothing),
        }
    }

    /// Something that a source works out once, and uses for all its tiles.
    pub fn once<T: Any>(&mut self, source: Source, make: impl FnOnce() -> T) -> Rc<T> {
        let kept = self.worked_out.get(&source.id).cloned();
        if let Some(Ok(value)) = kept.map(Rc::downcast) {
            return value;
        }
        let value = Rc::new(make());
        self.worked_out.insert(source.id, value.clone());
        value
    }

    /// Prepares the work for `frame`, which `split` may divide into parts that are small enough.
    /// If it does, they are run now, in parallel.
    pub fn in_parts(
        &mut self,
        frame: &Region,
        ty: CellType,
        split: impl Fn(&Region) -> Option<usize>,
        prepare: impl Fn(&mut Self, &Region) -> Result<Deferred>,
    ) -> Result<Deferred> {
        if split(frame).is_none() {
            return prepare(self, frame);
        }
        let mut block = Block::zeros(ty, frame.cells() as usize);
        let mut stack = vec![frame.clone()];
        pipeline::run(
            self.env,
            || {
                let Some(mut part) = stack.pop() else { return Ok(None) };
                while let Some(axis) = split(&part) {
                    let (low, high) = part.halves(axis);
                    stack.push(high);
                    part = low;
                }
                let work = prepare(self, &part)?;
                Ok(Some((part, Task::Work { bytes: work.bytes, input: work.run })))
            },
            |run| run(),
            |part, cells| {
                block.copy_from(frame, &cells, &part, &part);
                Ok(ControlFlow::Continue(()))
            },
        )?;
        Ok(Deferred::done(block))
    }

    /// Fetches what `input` needs over `region`, for `then` to be run on its cells later.
    pub fn defer(
        &mut self,
        input: Id,
        region: &Region,
        then: impl FnOnce(Block) -> Result<Block> + Send + 'static,
    ) -> Result<Deferred> {
        let job = self.job(&[input], region)?;
        let ty = self.graph.ty(input);
        let bytes = job.bytes + region.cells() as usize * ty.size();
        Ok(Deferred { bytes, run: Box::new(move || then(job.block(ty)?)) })
    }
}
