//! Makers that turn, pick and look up the cells of one operand.

use marray::cell::CellType::{Int8, Int64};
use marray::cell::Scalar::Int;
use marray::domain::{AxisRef, Domain};
use marray::ops::{self, Op, Operand, Pattern, Term};

use super::cellwise::cast_to;
use super::shapes::from_corner;
use super::{Generator, Made, Want};
use crate::naive::reorder::{self, offsets, shape_of};
use crate::naive::{Model, State};
use crate::support::env;
use crate::support::random::{self, one_in, pick};

pub fn shift(g: &mut Generator, want: &Want) -> Option<Made> {
    let Made { array, model, text } = g.shaped(want, &shape_of(&want.domain))?;
    g.fitted(want, "shift", (array, model), text)
}

pub fn flip(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let input = g.make(want);
    let last = shape_of(&want.domain)[axis] - 1;
    let model = input.model.picked(&want.domain, |own, j| if own == axis { last - j } else { j });
    let array = ops::flip(&input.array, &named).unwrap();
    g.fitted(want, "flip", (array, model), format!("{}, {axis}", input.text))
}

pub fn step(g: &mut Generator, want: &Want) -> Option<Made> {
    let mut steps = g.factors(&want.domain);
    let mut shape = shape_of(&want.domain);
    for (step, extent) in steps.iter_mut().zip(&mut shape) {
        *extent = *extent * *step - g.rng.i64(0..*step);
        *step *= pick(g.rng, &[1, 1, -1]);
    }
    let input = g.shaped(want, &shape)?;
    let model = input.model.step(&steps, &from_corner(&input, want));
    let array = ops::step(&input.array, &steps).unwrap();
    g.fitted(want, "step", (array, model), format!("{}, {steps:?}", input.text))
}

pub fn transpose(g: &mut Generator, want: &Want) -> Option<Made> {
    let mut order: Vec<usize> = (0..want.domain.ndims()).rev().collect();
    let given = g.rng.bool();
    if given {
        g.rng.shuffle(&mut order);
    }
    let new_of = |old| order.iter().position(|&axis| axis == old).unwrap();
    let axes = || (0..order.len()).map(new_of);
    let names = axes().map(|axis| want.domain.names()[axis].clone()).collect();
    let domain = Domain::new(axes().map(|axis| want.domain.bounds()[axis]).collect(), names);
    let input = g.make(&want.over(domain.unwrap()));
    let refs: Vec<_> = order.iter().map(|&axis| AxisRef::Position(axis as i64)).collect();
    let array = ops::transpose(&input.array, given.then_some(&refs)).unwrap();
    let model = input.model.moved(&want.domain, |point| axes().map(|axis| point[axis]).collect());
    g.fitted(want, "transpose", (array, model), format!("{}, {order:?}", input.text))
}

pub fn reshape(g: &mut Generator, want: &Want) -> Option<Made> {
    let mut left = want.domain.cells() as i64;
    let mut shape = Vec::new();
    for _ in 0..g.rng.u8(..4) {
        let divisors: Vec<i64> = (1..=left.min(1000)).filter(|extent| left % extent == 0).collect();
        shape.push(pick(g.rng, &divisors));
        left /= shape[shape.len() - 1];
    }
    shape.extend((left > 1).then_some(left));
    g.rng.shuffle(&mut shape);
    let own = want.over(g.anywhere(&shape));
    let input = g.make(&own);
    let array = ops::reshape(&input.array, want.domain.clone()).unwrap();
    let model = Model { domain: want.domain.clone(), ..input.model.clone() };
    g.fitted(want, "reshape", (array, model.non_local(&[])), input.text)
}

pub fn sort(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let descending = g.rng.bool();
    let domain = g.anywhere(&[shape_of(&want.domain)[axis]]);
    let keys = g.make(&want.plain().over(domain));
    let input = g.make(want);
    let array = match ops::sort(&env(g.store), &input.array, &named, &keys.array, descending) {
        Ok(array) => array,
        Err(error) => {
            keys.model.check(&Err(error), &keys.text);
            return None;
        }
    };
    let model = input.model.sort(axis, &keys.model.cells[0], descending);
    let args = format!("{}, {axis}, {}, {descending}", input.text, keys.text);
    g.fitted(want, "sort", (array, model), args)
}

pub fn subsample(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let mut shape = shape_of(&want.domain);
    let bits: Vec<bool> = (0..g.rng.u8(1..7)).map(|_| !one_in(g.rng, 3)).collect();
    bits.contains(&true).then_some(())?;
    let ones = (0..).filter(|&at| bits[at as usize % bits.len()]);
    let mut kept: Vec<i64> = ones.take(shape[axis] as usize + 1).collect();
    let next = kept.pop()?;
    shape[axis] = g.rng.i64(kept[kept.len() - 1] + 1..=next);
    let input = g.shaped(want, &shape)?;
    let array = ops::subsample(&input.array, &named, &Pattern::new(bits.iter().copied()).unwrap());
    let model = input.model.slices(axis, &kept, &from_corner(&input, want));
    g.fitted(
        want,
        "subsample",
        (array.unwrap(), model),
        format!("{}, {axis}, {bits:?}", input.text),
    )
}

pub fn gather(g: &mut Generator, want: &Want) -> Option<Made> {
    let bounds = want.domain.bounds();
    let first = g.rng.usize(..=want.domain.ndims());
    let unnamed =
        |spans: &[_]| Domain::new(spans.iter().copied().collect(), vec![None; spans.len()]);
    let lead = unnamed(&bounds[..first]).unwrap();
    let rest = unnamed(&bounds[first..]).unwrap();
    let most = (g.most_cells / rest.cells()).max(1);
    let table = random::domain(g.rng, most);
    let used = Some(table.ndims()).filter(|&used| used > 0 && used + rest.ndims() < 7)?;
    let input = g.make(&want.over(unnamed(&[table.bounds(), &bounds[first..]].concat()).unwrap()));
    let index = |axis: usize| {
        let span = table.bounds()[axis];
        match span.lo.abs() < 10 && g.rng.bool() {
            true => cast_to(&g.make(&want.plain().over(lead.clone())), Int8),
            false => g.listing(lead.clone(), Int64, |rng| {
                let margin = i64::from(one_in(rng, 4));
                Int(rng.i64(span.lo - margin..=span.hi + margin).into())
            }),
        }
    };
    let indexes: Vec<Made> = (0..used).map(index).collect();
    let arrays: Vec<_> = indexes.iter().map(|index| index.array.clone()).collect();
    let models: Vec<_> = indexes.iter().map(|index| &index.model).collect();
    let texts: Vec<_> = indexes.iter().map(|index| &*index.text).collect();
    let model = reorder::gather(&input.model, &models, &unnamed(bounds).unwrap());
    let array = ops::gather(&input.array, &arrays).unwrap();
    g.fitted(want, "gather", (array, model), format!("{}, {}", input.text, texts.join(", ")))
}

/// `start + (Σ factors[axis] * offset on axis) % modulus`.
#[derive(Debug)]
struct Index {
    start: i64,
    factors: Vec<i64>,
    modulus: Option<i64>,
}

impl Index {
    fn at(&self, offsets: &[i64]) -> i64 {
        let sum: i64 = self.factors.iter().zip(offsets).map(|(factor, j)| factor * j).sum();
        self.start + self.modulus.map_or(sum, |modulus| sum % modulus)
    }

    fn term(&self, generator: &ops::Generator, domain: &Domain) -> Term {
        let number = |value: i64| Term::from(Operand::Scalar(Int(value.into())));
        let apply = |op, a, b| generator.apply(op, vec![a, b]).unwrap();
        let mut sum = number(0);
        for (axis, &factor) in self.factors.iter().enumerate().filter(|(_, factor)| **factor != 0) {
            let at = generator.axis(&format!("i{axis}")).unwrap();
            let offset = apply(Op::Sub, at, number(domain.bounds()[axis].lo));
            sum = apply(Op::Add, sum, apply(Op::Mul, number(factor), offset));
        }
        if let Some(modulus) = self.modulus {
            sum = apply(Op::Mod, sum, number(modulus));
        }
        apply(Op::Add, sum, number(self.start))
    }
}

/// The kinds of subscripts of the general constructor, each of which has its own plan.
pub const SUBSCRIPTS: [&str; 3] = ["one_variable", "several_variables", "non_affine"];

pub fn subscripted(g: &mut Generator, want: &Want) -> Option<Made> {
    let kind = g.rng.usize(..SUBSCRIPTS.len());
    let axes = want.domain.ndims();
    let domain = want.domain.with_names((0..axes).map(|axis| Some(format!("i{axis}"))).collect());
    let domain = domain.unwrap();
    let table = random::domain(g.rng, g.most_cells);
    let input = g.make(&want.over(table.clone()));
    let index = |span: &marray::domain::Span| {
        let only = g.rng.usize(..axes.max(1));
        let factor =
            |axis| pick(g.rng, &[-2, -1, 0, 1, 1, 1, 3]) * i64::from(kind > 0 || axis == only);
        let factors: Vec<i64> = (0..axes).map(factor).collect();
        let near = if factors.iter().sum::<i64>() < 0 { span.hi } else { span.lo };
        let modulus = (kind == 2).then(|| g.rng.i64(1..=span.extent() as i64 + 1));
        Index { start: near + pick(g.rng, &[-1, 0, 0, 1]), factors, modulus }
    };
    let indexes: Vec<Index> = table.bounds().iter().map(index).collect();
    let generator = ops::Generator::new(domain.clone());
    let terms = indexes.iter().map(|index| index.term(&generator, &domain)).collect();
    let term = generator.subscript(Operand::Array(input.array.clone()).into(), terms).unwrap();
    let model = input.model.moved(&domain, |point| {
        indexes.iter().map(|index| index.at(&offsets(&domain, point))).collect()
    });
    if model.cells[0].iter().any(|cell| cell.state != State::Null) {
        g.count("subscripts that find a cell");
    }
    let result = (generator.finish(term).unwrap(), model.non_local(&[&input.model]));
    g.fitted(want, SUBSCRIPTS[kind], result, format!("{}, {domain}, {indexes:?}", input.text))
}
