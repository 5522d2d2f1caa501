//! Makers that put their operands side by side, or grow them.

use marray::cell::Scalar::Int;
use marray::domain::{Domain, Span};
use marray::ops::{self, Op, Operand, Pattern};
use marray::{Band, Error};

use super::shapes::{from_corner, joined_bands};
use super::{Generator, Made, Want};
use crate::naive::induce::{Term, Typing, typing};
use crate::naive::reorder::{self, shape_of};
use crate::support::env;
use crate::support::random::{self, one_in, pick};

pub fn extend(g: &mut Generator, want: &Want) -> Option<Made> {
    let own = want.domain.with_bounds(random::part(g.rng, want.domain.bounds())).unwrap();
    let input = g.make(&want.over(own));
    let ty = random::cell_type(g.rng);
    let fill = g.rng.bool().then(|| random::value(g.rng, ty, g.wild));
    let array =
        ops::extend(&input.array, &want.domain, fill.map_or(Operand::Null, Operand::Scalar));
    let terms = |band: &Band| [Term::Typed(band.ty), fill.map_or(Term::Null, Term::Scalar)];
    if input.model.bands.iter().any(|band| typing(Op::Coalesce, &terms(band)) == Typing::Refused) {
        assert!(matches!(array, Err(Error::OutOfRange { .. })), "{fill:?} gives {array:?}");
        return None;
    }
    let array = array.unwrap();
    let model =
        reorder::extend(&input.model, fill, &want.domain, &joined_bands(&array, &[&input.model]));
    g.fitted(want, "extend", (array, model), format!("{}, {}, {fill:?}", input.text, want.domain))
}

pub fn concat(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let mut shape = shape_of(&want.domain);
    let extent = shape[axis];
    let cut = g.rng.choice(1..shape[axis] as usize)? as i64;
    let [first, second] = [cut, extent - cut].map(|extent| {
        shape[axis] = extent;
        g.shaped(want, &shape).unwrap()
    });
    let array = ops::concat(&first.array, &second.array, &named).unwrap();
    let parts = [&first.model, &second.model];
    let domain = from_corner(&first, want);
    let turns: Vec<usize> = (0..extent).map(|at| usize::from(at >= cut)).collect();
    let model =
        reorder::interleave(parts, (axis, &turns), None, (&domain, &joined_bands(&array, &parts)));
    g.fitted(want, "concat", (array, model), format!("{}, {}, {axis}", first.text, second.text))
}

pub fn merge(g: &mut Generator, want: &Want) -> Option<Made> {
    let (axis, named) = g.axis(&want.domain)?;
    let shape = shape_of(&want.domain);
    let bits: Vec<bool> = (0..g.rng.u8(2..7)).map(|_| g.rng.bool()).collect();
    let turn = |at: usize| usize::from(!bits[at % bits.len()]);
    let turns: Vec<usize> = (0..shape[axis] as usize).map(turn).collect();
    let mut shapes = [shape.clone(), shape.clone()];
    for (part, own) in shapes.iter_mut().enumerate() {
        own[axis] = turns.iter().filter(|&&turn| turn == part).count() as i64;
        (own[axis] > 0).then_some(())?;
    }
    // On each axis one of the two may fall short, but not the one that gives the last slice.
    for (own, &whole) in shape.iter().enumerate() {
        let part = if own == axis { 1 - turns[turns.len() - 1] } else { g.rng.usize(..2) };
        let extent = if own == axis { shapes[part][own] } else { whole };
        shapes[part][own] = extent - g.rng.i64(0..extent) * i64::from(g.rng.bool());
    }
    let first = g.shaped(want, &shapes[0])?;
    let second = g.shaped(want, &shapes[1])?;
    let fill = g.rng.bool().then_some(Int(7));
    let pattern = Pattern::new(bits.iter().copied());
    let operand = fill.map_or(Operand::Null, Operand::Scalar);
    let array =
        ops::merge(&first.array, &second.array, &named, &pattern.unwrap(), &operand).unwrap();
    let parts = [&first.model, &second.model];
    let domain = from_corner(&first, want);
    let model =
        reorder::interleave(parts, (axis, &turns), fill, (&domain, &joined_bands(&array, &parts)));
    let args = format!("{}, {}, {axis}, {bits:?}, {fill:?}", first.text, second.text);
    g.fitted(want, "merge", (array, model.non_local(&parts)), args)
}

pub fn mosaic(g: &mut Generator, want: &Want) -> Option<Made> {
    let bounds = want.domain.bounds();
    let mut regions: Vec<_> = (0..g.rng.u8(1..4)).map(|_| random::part(g.rng, bounds)).collect();
    for (axis, span) in bounds.iter().enumerate() {
        let [low, high] = [0, 1].map(|_| g.rng.usize(..regions.len()));
        (regions[low][axis].lo, regions[high][axis].hi) = (span.lo, span.hi);
    }
    let part = |region| g.make(&want.over(want.domain.with_bounds(region).unwrap()));
    let parts: Vec<Made> = regions.into_iter().map(part).collect();
    let arrays = parts.iter().map(|part| Ok(part.array.clone()));
    let array = ops::mosaic(&env(g.store), arrays).unwrap().unwrap();
    let models: Vec<_> = parts.iter().map(|part| &part.model).collect();
    let model = reorder::mosaic(&models, &want.domain, &joined_bands(&array, &models));
    let texts: Vec<_> = parts.iter().map(|part| &*part.text).collect();
    g.fitted(want, "mosaic", (array, model), texts.join(", "))
}

pub fn stack(g: &mut Generator, want: &Want) -> Option<Made> {
    let shape = shape_of(&want.domain);
    let (&count, shape) = shape.split_first().filter(|(count, _)| **count < 500)?;
    let mut kinds: Vec<Made> = Vec::new();
    while kinds.is_empty() || (kinds.len() < 3 && !one_in(g.rng, 3)) {
        let own = want.over(g.anywhere(shape));
        kinds.push(g.make(&own));
    }
    let order: Vec<usize> = (0..count).map(|_| pick(g.rng, &[0, 1, 2]) % kinds.len()).collect();
    let arrays = order.iter().map(|&kind| Ok(kinds[kind].array.clone()));
    let array = ops::stack(&env(g.store), arrays).unwrap().unwrap();
    let layers: Vec<_> = order.iter().map(|&kind| &kinds[kind].model).collect();
    let spans = [&[Span { lo: 0, hi: count - 1 }], &layers[0].domain.bounds()[..]].concat();
    let domain = Domain::new(spans.into_iter().collect(), vec![None; shape.len() + 1]).unwrap();
    let model = reorder::stack(&layers, &domain, &joined_bands(&array, &layers));
    let texts: Vec<_> = kinds.iter().map(|kind| &*kind.text).collect();
    g.fitted(want, "stack", (array, model), format!("{order:?} of {}", texts.join(", ")))
}
