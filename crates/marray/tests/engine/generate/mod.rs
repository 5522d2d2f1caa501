//! Random expressions, built in the engine and in the naive model side by side.
//!
//! An expression is built from the top: each [`Maker`] is told the domain of its result, and
//! asks for operands that lead to it. A new operation is one more function in [`MAKERS`].

mod cellwise;
mod geometry;
mod join;
mod neighbours;
mod reorder;
mod shapes;
mod statistics;

use std::cell::RefCell;
use std::collections::BTreeMap;

use fastrand::Rng;
use marray::cell::CellType;
use marray::domain::Domain;
use marray::ops::Condenser;
use marray::store::MemoryStore;
use marray::{Array, Band, write};

pub use self::neighbours::{EDGES, METHODS};
pub use self::reorder::SUBSCRIPTS;
use crate::naive::condense::needs_bool;
use crate::naive::{Cell, Model};
use crate::support::random::{self, one_in, pick};
use crate::support::{cells, env, passed_on, stored};

/// Gives up if the operation cannot have the result that is wanted, or was rightly refused.
type Maker = fn(&mut Generator, &Want) -> Option<Made>;

/// Each with its weight.
const MAKERS: &[(Maker, usize)] = &[
    (cellwise::induce, 20),
    (cellwise::cast, 2),
    (cellwise::band, 1),
    (cellwise::record, 3),
    (cellwise::create, 1),
    (cellwise::grid, 1),
    (geometry::fill, 1),
    (geometry::subscript, 7),
    (geometry::condense, 4),
    (geometry::assign, 4),
    (join::extend, 2),
    (join::concat, 2),
    (join::merge, 2),
    (join::mosaic, 1),
    (join::stack, 1),
    (neighbours::filter, 3),
    (neighbours::focal, 1),
    (neighbours::scale, 3),
    (reorder::shift, 1),
    (reorder::flip, 1),
    (reorder::step, 2),
    (reorder::transpose, 1),
    (reorder::reshape, 1),
    (reorder::sort, 1),
    (reorder::subsample, 1),
    (reorder::gather, 1),
    (reorder::subscripted, 3),
    (statistics::quantile, 1),
    (statistics::coarsen, 1),
    (statistics::group, 2),
    (statistics::position_of, 2),
    (statistics::cumsum, 1),
    (statistics::histogram, 2),
    (statistics::matmul, 2),
];

const BANDS: [&str; 3] = ["r", "g", "b"];

#[derive(Clone)]
pub struct Want {
    pub domain: Domain,
    /// The bands `r`, `g` and `b` in any order, or else a plain array.
    pub record: bool,
    /// How many more operations may lie beneath.
    pub depth: u32,
}

impl Want {
    fn over(&self, domain: Domain) -> Self {
        Self { domain, ..self.clone() }
    }

    fn plain(&self) -> Self {
        Self { record: false, ..self.clone() }
    }
}

#[derive(Clone)]
pub struct Made {
    pub array: Array,
    pub model: Model,
    pub text: String,
}

/// How often each thing was done, so that a test can show that it reached them all.
pub type Tally = RefCell<BTreeMap<String, u64>>;

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub store: &'a MemoryStore,
    pub tally: &'a Tally,
    /// Sees every subexpression.
    pub check: &'a dyn Fn(&mut Rng, &MemoryStore, &Made),
    /// No operand has more cells than this.
    pub most_cells: u64,
    pub wild: bool,
    /// Packs every result that has no failed cell, so that no plan spans two operations.
    pub eager: bool,
    pub earlier: Vec<Made>,
}

impl Generator<'_> {
    pub fn make(&mut self, want: &Want) -> Made {
        let fits = |made: &&Made| {
            made.model.domain == want.domain && made.array.schema().is_record() == want.record
        };
        let earlier: Vec<&Made> = self.earlier.iter().filter(fits).collect();
        if !earlier.is_empty() && one_in(self.rng, 5) {
            return pick(self.rng, &earlier).clone();
        }
        let mut made = None;
        while made.is_none() && want.depth > 0 && !one_in(self.rng, 12) {
            let makers = MAKERS.iter().flat_map(|&(maker, weight)| vec![maker; weight]);
            let maker = pick(self.rng, &makers.collect::<Vec<_>>());
            made = maker(self, &Want { depth: want.depth - 1, ..want.clone() });
        }
        let made = made.unwrap_or_else(|| self.leaf(want));
        let made = self.finish(made).unwrap_or_else(|| self.leaf(want));
        self.earlier.push(made.clone());
        made
    }

    /// An operand with `bool` cells.
    fn condition(&mut self, want: &Want) -> Made {
        let made = self.make(want);
        let is_bool = made.model.bands.iter().all(|band| band.ty == CellType::Bool);
        if is_bool { made } else { cellwise::cast_to(&made, CellType::Bool) }
    }

    fn condenser(&mut self) -> Condenser {
        pick(self.rng, Condenser::ALL)
    }

    fn input_for(&mut self, condenser: Condenser, want: &Want) -> Made {
        if needs_bool(condenser) { self.condition(want) } else { self.make(want) }
    }

    fn finish(&mut self, mut made: Made) -> Option<Made> {
        let env = env(self.store);
        let schema = made.array.schema();
        assert!(made.model.describes(schema), "{} is {schema}", made.text);
        if self.rng.bool() {
            made.array = passed_on(&env, &made.array);
        }
        (self.check)(self.rng, self.store, &made);
        self.count("expressions");
        if made.model.is_approximate() {
            // The model cannot know the last bits, so it goes on from those that were checked.
            made.array = write::pack(&env, &made.array).ok()?;
            let found = cells(&env, &made.array);
            made.model.check(&found, &made.text);
            let band = |band: Vec<_>| band.into_iter().map(Cell::of).collect();
            made.model.cells = found.unwrap().into_iter().map(band).collect();
        } else if one_in(self.rng, 6) {
            made.array = write::settle(&env, made.array).unwrap();
        }
        if self.eager {
            match write::pack(&env, &made.array) {
                Ok(packed) => made.array = packed,
                Err(error) => made.model.check(&Err(error), &made.text),
            }
        }
        Some(made)
    }

    fn leaf(&mut self, want: &Want) -> Made {
        let bands = self.bands(want);
        let model = random::model(self.rng, &want.domain, bands, self.wild);
        let mut array = random::packed(self.rng, &model);
        let form = pick(self.rng, &["packed", "stored"]);
        if form == "stored" {
            array = stored(self.store, &array).unwrap();
        }
        let text =
            format!("{form} {} in {:?}", array.schema(), array.layout().unwrap().tiling.shape());
        Made { array, model, text }
    }

    fn bands(&mut self, want: &Want) -> Vec<Band> {
        if !want.record {
            return vec![Band::plain(random::cell_type(self.rng))];
        }
        let mut bands = BANDS.map(|name| Band::named(name, random::cell_type(self.rng))).to_vec();
        self.rng.shuffle(&mut bands);
        bands
    }

    fn count(&self, what: &str) {
        *self.tally.borrow_mut().entry(what.into()).or_default() += 1;
    }
}
