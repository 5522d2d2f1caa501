//! Makers whose cells stay where they are.

use marray::cell::{CellType, Scalar};
use marray::domain::AxisRef;
use marray::ops::{self, Op, Operand};
use marray::{Band, BandRef, Error};

use super::{BANDS, Generator, Made, Want, geometry};
use crate::naive::induce::{Term, Typing, UNMODELLED, apply, arity, converted, typing};
use crate::naive::{Cell, Model, State};
use crate::support::random::{self, one_in, pick};

/// An operand, with its cells spread over the domain of the result.
struct Arg {
    operand: Operand,
    model: Option<Model>,
    text: String,
}

impl Arg {
    fn term(&self, band: &Option<String>) -> Term {
        match (&self.model, &self.operand) {
            (Some(model), _) => Term::Typed(model.bands[model.band_for(band)].ty),
            (_, Operand::Scalar(value)) => Term::Scalar(*value),
            _ => Term::Null,
        }
    }

    fn cell(&self, band: &Option<String>, point: &[i64]) -> Cell {
        match (&self.model, &self.operand) {
            (Some(model), _) => model.at(model.band_for(band), point),
            (_, Operand::Scalar(value)) => Cell::of(Some(*value)),
            _ => Cell::of(None),
        }
    }
}

/// The `main` operand has the domain and the bands of the result. The others may have less.
fn arg(g: &mut Generator, want: &Want, main: bool, logical: bool) -> Arg {
    if !main && one_in(g.rng, 20) {
        return Arg { operand: Operand::Null, model: None, text: "NULL".into() };
    }
    if !main && !logical && one_in(g.rng, 3) {
        let ty = random::cell_type(g.rng);
        let value = random::value(g.rng, ty, g.wild);
        return Arg { operand: Operand::Scalar(value), model: None, text: format!("{value:?}") };
    }
    let mut own = want.clone();
    own.record &= main || g.rng.bool();
    if !main && one_in(g.rng, 3) {
        own.domain = geometry::some_axes(g.rng, &want.domain);
    }
    let Made { array, model, text } = if logical { g.condition(&own) } else { g.make(&own) };
    Arg { operand: Operand::Array(array), model: Some(model.broadcast(&want.domain)), text }
}

pub fn induce(g: &mut Generator, want: &Want) -> Option<Made> {
    // Those that can hide a failure are the likeliest to go wrong.
    let choices = [Op::Where, Op::And, Op::Or, Op::Coalesce, Op::IntDiv, Op::Lt, Op::Mul];
    let ops = if one_in(g.rng, 4) { &choices } else { Op::ALL };
    let op = Some(pick(g.rng, ops)).filter(|op| *op != Op::Cast && !UNMODELLED.contains(op))?;
    let main = g.rng.usize(..arity(op));
    let all_logical = g.rng.bool();
    let args: Vec<Arg> = (0..arity(op))
        .map(|position| {
            let logical = match op {
                Op::Where => position == 0,
                Op::Mask => position == 1,
                _ => all_logical && matches!(op, Op::And | Op::Or | Op::Xor | Op::Not),
            };
            let logical = logical && !one_in(g.rng, 30);
            arg(g, want, position == main, logical)
        })
        .collect();
    let texts: Vec<&str> = args.iter().map(|arg| &*arg.text).collect();
    let text = format!("{op:?}({})", texts.join(", "));

    let mut models = args.iter().flat_map(|arg| &arg.model);
    let first = models.find(|model| model.bands[0].name.is_some() == want.record).unwrap();
    let terms = |band: &Band| args.iter().map(|arg| arg.term(&band.name)).collect::<Vec<_>>();
    let terms: Vec<Vec<Term>> = first.bands.iter().map(terms).collect();
    let result = ops::induce(op, &args.iter().map(|arg| arg.operand.clone()).collect::<Vec<_>>());
    if terms.iter().any(|terms| typing(op, terms) == Typing::Refused) {
        let refused = matches!(result, Err(Error::WrongType { .. } | Error::OutOfRange { .. }));
        assert!(refused, "{text} gives {result:?}");
        g.count("refusals");
        return None;
    }
    let mut array = result.unwrap_or_else(|error| panic!("{text}: {error}"));
    let mut bands = first.bands.clone();
    for ((band, terms), ty) in bands.iter_mut().zip(&terms).zip(array.schema().types()) {
        band.ty = ty;
        let is_integer = !ty.is_float() && ty != CellType::Bool;
        let found = if is_integer { Typing::Integer } else { Typing::Is(ty) };
        assert_eq!(found, typing(op, terms), "type of {text}");
    }
    let model = Model::from_fn(want.domain.clone(), bands.clone(), |band, point| {
        let mut states = [State::Null; 3];
        let mut may_raise = false;
        for (state, arg) in states.iter_mut().zip(&args) {
            let cell = arg.cell(&bands[band].name, point);
            (*state, may_raise) = (cell.state, may_raise || cell.may_raise);
        }
        Cell { state: apply(op, bands[band].ty, &terms[band], &states[..args.len()]), may_raise }
    });
    // An operand with the same axes in another order sets the order if it comes first.
    if array.domain() != &want.domain {
        array = ops::fill(want.domain.clone(), &array).unwrap();
    }
    g.count(op.name());
    Some(Made { array, model, text })
}

pub fn cast(g: &mut Generator, want: &Want) -> Option<Made> {
    g.count(Op::Cast.name());
    Some(cast_to(&g.make(want), random::cell_type(g.rng)))
}

pub fn cast_to(made: &Made, ty: CellType) -> Made {
    let mut model = made.model.clone();
    model.bands.iter_mut().for_each(|band| band.ty = ty);
    model.cells.iter_mut().flatten().for_each(|cell| cell.state = converted(cell.state, ty));
    Made {
        array: ops::cast(&made.array, ty).unwrap(),
        model,
        text: format!("({})::{ty}", made.text),
    }
}

pub fn band(g: &mut Generator, want: &Want) -> Option<Made> {
    let Made { array, mut model, text } =
        (!want.record).then(|| g.make(&Want { record: true, ..want.clone() }))?;
    let position = g.rng.usize(..BANDS.len());
    let Band { name, ty } = model.bands[position].clone();
    let band = pick(g.rng, &[BandRef::Name(name?), BandRef::Position(position as i64)]);
    (model.bands, model.cells) = (vec![Band::plain(ty)], vec![model.cells.remove(position)]);
    Some(Made {
        array: ops::band(&array, &band).unwrap(),
        model,
        text: format!("({text})[{band:?}]"),
    })
}

pub fn record(g: &mut Generator, want: &Want) -> Option<Made> {
    let parts = want.record.then(|| BANDS.map(|_| g.make(&want.plain())))?;
    let arrays = parts.each_ref().map(|part| part.array.clone());
    let named = |(name, part): (&&str, &Made)| Band::named(*name, part.model.bands[0].ty);
    let bands = BANDS.iter().zip(&parts).map(named).collect();
    Some(Made {
        array: ops::record(BANDS.map(String::from).to_vec(), &arrays).unwrap(),
        model: Model::from_fn(want.domain.clone(), bands, |band, x| parts[band].model.at(0, x)),
        text: format!("record({})", parts.map(|part| part.text).join(", ")),
    })
}

pub fn create(g: &mut Generator, want: &Want) -> Option<Made> {
    let bands = g.bands(want);
    let array = ops::create(bands.clone(), want.domain.clone()).unwrap();
    let model = Model::from_fn(want.domain.clone(), bands, |_, _| Cell::of(None));
    Some(Made { text: format!("create({})", array.schema()), array, model })
}

pub fn grid(g: &mut Generator, want: &Want) -> Option<Made> {
    let axis = g.rng.choice(0..want.domain.ndims()).filter(|_| !want.record)?;
    let cell = |_, point: &[i64]| Cell::of(Some(Scalar::Int(point[axis].into())));
    Some(Made {
        array: ops::grid(want.domain.clone(), &AxisRef::Position(axis as i64)).unwrap(),
        model: Model::from_fn(want.domain.clone(), vec![Band::plain(CellType::Int64)], cell),
        text: format!("grid({}, {axis})", want.domain),
    })
}
