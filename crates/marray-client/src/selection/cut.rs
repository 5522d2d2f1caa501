//! A part of a file: its description, and where its cells are in the file.

use std::rc::Rc;

use marray::cell::CellType;
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::exec::Reader;
use marray::ops::{self, Op, Operand, Subscript};
use marray::{Array, Error, Result, Schema};

use crate::{blank, workers};

/// What is left of a file after some selections.
pub struct Cut {
    /// Its bounds are those that `md_sel` gives.
    pub schema: Schema,
    /// For each of its axes.
    pub origins: Vec<Origin>,
    /// The file's bounds, with the one position that is taken on each axis that is gone.
    pub frame: Region,
}

/// Where the cells along an axis of an array are in a file.
#[derive(Clone)]
pub struct Origin {
    /// The file's axis.
    pub axis: usize,
    pub positions: Positions,
}

/// A position in the file for each offset along an axis.
#[derive(Clone)]
pub enum Positions {
    /// The step is 1 or -1.
    Even {
        first: i64,
        step: i64,
    },
    Listed(Rc<[u32]>),
}

impl Origin {
    /// The cells of an axis as the file has them.
    pub fn along(axis: usize) -> Self {
        Self { axis, positions: Positions::Even { first: 0, step: 1 } }
    }
}

impl Positions {
    pub fn at(&self, offset: i64) -> i64 {
        match self {
            Self::Even { first, step } => first + step * offset,
            Self::Listed(positions) => positions[offset as usize].into(),
        }
    }

    /// Those at `len` offsets: `start`, `start + step` and so on.
    pub fn sampled(&self, start: i64, step: i64, len: u64) -> Self {
        match self {
            Self::Even { step: own, .. } => Self::Even { first: self.at(start), step: own * step },
            Self::Listed(positions) => {
                let position = |index: i64| positions[(start + step * index) as usize];
                Self::Listed((0..len as i64).map(position).collect())
            }
        }
    }

    /// Those at the first `len` of some offsets.
    pub fn through(&self, offsets: &Self, len: u64) -> Self {
        match offsets {
            Self::Even { first, step } => self.sampled(*first, *step, len),
            Self::Listed(offsets) => {
                Self::Listed(offsets.iter().map(|&offset| self.at(offset.into()) as u32).collect())
            }
        }
    }
}

impl Cut {
    pub fn whole(schema: &Schema) -> Self {
        let origins = (0..schema.domain.ndims()).map(Origin::along).collect();
        Self { schema: schema.clone(), origins, frame: schema.domain.bounds().clone() }
    }

    /// Keeps the cells at some offsets along an axis.
    pub fn trim(&mut self, axis: usize, offsets: Span) -> Result<()> {
        let span = offsets.shifted(self.schema.domain.bounds()[axis].lo.into());
        self.narrow(axis, |array| ops::subscript_along(array, axis, Subscript::Trim(span)))
    }

    /// Keeps what `select` does of an array, which must slice it or choose cells along one axis.
    pub fn narrow(&mut self, axis: usize, select: impl Fn(&Array) -> Result<Array>) -> Result<()> {
        let schema = select(&blank::of(&self.schema)?)?.at_rest().schema().clone();
        let taken = select(&self.numbered(axis)?)?;
        let lo = self.schema.domain.bounds()[axis].lo;
        let is_slice = schema.domain.ndims() < self.schema.domain.ndims();
        let bounds = taken.domain().bounds();
        let len = if is_slice { 1 } else { bounds[axis].extent() };

        // Only longitudes can come from two stretches of the axis.
        let may_wrap = len > 1 && self.schema.is_longitude(axis);
        let mut line: Region = bounds.iter().map(|span| Span::point(span.lo)).collect();
        if may_wrap {
            line[axis] = bounds[axis];
        }
        let cells = Reader::new(&workers::env(), &taken).read(&line)?.remove(0);
        let found = cells.values::<i64>();
        let offsets = if found.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            Positions::Even { first: found[0] - lo, step: 1 }
        } else {
            let offset = |position: &i64| u32::try_from(position - lo).ok();
            let offsets = found.iter().map(offset).collect::<Option<_>>();
            Positions::Listed(offsets.ok_or(Error::Unsupported("too many longitudes".into()))?)
        };

        let origin = &mut self.origins[axis];
        origin.positions = origin.positions.through(&offsets, len);
        if is_slice {
            self.frame[origin.axis] = Span::point(origin.positions.at(0));
            self.origins.remove(axis);
        }
        self.schema = schema;
        Ok(())
    }

    /// An array at the same places, each of whose cells is its own position along an axis.
    fn numbered(&self, axis: usize) -> Result<Array> {
        let domain = &self.schema.domain;
        let placed = Schema::plain(domain.clone(), CellType::Int64)
            .with_coords(self.schema.coords().clone())?
            .with_attrs(self.schema.attrs())?;
        let positions = ops::grid(domain.clone(), &AxisRef::Position(axis as i64))?;
        ops::induce(Op::Coalesce, &[blank::of(&placed)?, positions].map(Operand::Array))
    }

    /// Its description with positions from 0, as those of a whole file are.
    pub fn schema_from_zero(&self) -> Result<Schema> {
        let mut schema = self.schema.clone();
        let bounds = Domain::from_shape(&schema.domain.bounds().shape())?.bounds().clone();
        schema.domain = schema.domain.with_bounds(bounds)?;
        Ok(schema)
    }
}
