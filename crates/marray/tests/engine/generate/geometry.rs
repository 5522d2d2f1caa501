//! Makers whose operands have other domains than their result.

use fastrand::Rng;
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::ops::{self, Subscript};
use marray::{BandRef, limits};

use super::{Generator, Made, Want};
use crate::naive;
use crate::support::random::{self, one_in, pick};

type Axes = Vec<(Span, Option<String>)>;

fn axes_of(domain: &Domain) -> Axes {
    domain.bounds().iter().copied().zip(domain.names().iter().cloned()).collect()
}

fn domain_of(axes: Axes) -> Domain {
    let (spans, names): (Vec<_>, _) = axes.into_iter().unzip();
    Domain::new(spans.into_iter().collect(), names).unwrap()
}

/// A domain that broadcasts to this one.
pub fn some_axes(rng: &mut Rng, domain: &Domain) -> Domain {
    let mut axes = axes_of(domain);
    axes.retain(|(_, name)| name.is_some() && !one_in(rng, 3));
    rng.shuffle(&mut axes);
    domain_of(axes)
}

/// Adds up to two axes, and tells where they are.
pub fn more_axes(g: &mut Generator, domain: &Domain) -> (Domain, Vec<usize>) {
    let mut axes: Vec<_> = axes_of(domain).into_iter().map(|axis| (axis, false)).collect();
    let mut room = (g.most_cells / domain.cells()).max(1);
    for _ in 0..pick(g.rng, &[0, 1, 1, 1, 2]).min(7 - axes.len()) {
        let extent = g.rng.u64(1..=room.min(40));
        let name = domain.is_fully_named().then(|| format!("n{}", g.rng.u32(..)));
        let axis = (random::span(g.rng, extent as i64), name);
        axes.insert(g.rng.usize(..=axes.len()), (axis, true));
        room /= extent;
    }
    let added = (0..axes.len()).filter(|&axis| axes[axis].1).collect();
    (domain_of(axes.into_iter().map(|(axis, _)| axis).collect()), added)
}

pub fn fill(g: &mut Generator, want: &Want) -> Option<Made> {
    let own = want.over(some_axes(g.rng, &want.domain));
    let value = g.make(&own);
    Some(Made {
        array: ops::fill(want.domain.clone(), &value.array).unwrap(),
        model: value.model.broadcast(&want.domain),
        text: format!("fill({}, {})", want.domain, value.text),
    })
}

pub fn subscript(g: &mut Generator, want: &Want) -> Option<Made> {
    let (domain, sliced) = more_axes(g, &want.domain);
    let mut bounds = domain.bounds().clone();
    let mut subscripts = Vec::new();
    for axis in 0..bounds.len() {
        let Span { lo, hi } = bounds[axis];
        if sliced.contains(&axis) {
            subscripts.push(Subscript::Slice(g.rng.i64(lo..=hi)));
            continue;
        }
        if bounds.cells() < g.most_cells {
            bounds[axis].lo = (lo - g.rng.i64(0..3)).max(-limits::POSITION);
            bounds[axis].hi = (hi + g.rng.i64(0..3)).min(limits::POSITION);
        }
        subscripts.push(Subscript::Trim(Span {
            lo: if lo == bounds[axis].lo && g.rng.bool() { i64::MIN } else { lo },
            hi: if hi == bounds[axis].hi && g.rng.bool() { i64::MAX } else { hi },
        }));
    }
    subscripts.pop_if(|last| *last == Subscript::KEEP);
    let whole = g.make(&want.over(domain.with_bounds(bounds).unwrap()));
    Some(Made {
        array: ops::subscript(&whole.array, &subscripts).unwrap(),
        model: whole.model.subscript(&subscripts, &want.domain),
        text: format!("({}){subscripts:?}", whole.text),
    })
}

pub fn condense(g: &mut Generator, want: &Want) -> Option<Made> {
    let (domain, mut axes) = more_axes(g, &want.domain);
    let condenser = g.condenser();
    g.rng.shuffle(&mut axes);
    let refer = |&axis: &usize| {
        domain.names()[axis].clone().map_or(AxisRef::Position(axis as i64), AxisRef::Name)
    };
    let refs: Vec<AxisRef> = axes.iter().map(refer).collect();
    let input = g.input_for(condenser, &want.over(domain));
    g.count(condenser.name());
    Some(Made {
        array: ops::condense_along(&input.array, condenser, &refs).unwrap(),
        model: naive::condense::along(&input.model, condenser.into(), &axes, &want.domain),
        text: format!("{condenser:?}({}, {axes:?})", input.text),
    })
}

pub fn assign(g: &mut Generator, want: &Want) -> Option<Made> {
    // Each end of the result comes from the old array, or from the window, which grows it.
    let bounds = want.domain.bounds();
    let mut old = random::part(g.rng, bounds);
    let mut window = random::part(g.rng, bounds);
    for (axis, span) in bounds.iter().enumerate() {
        (if one_in(g.rng, 3) { &mut window } else { &mut old })[axis].lo = span.lo;
        (if one_in(g.rng, 3) { &mut window } else { &mut old })[axis].hi = span.hi;
    }
    let target = g.make(&want.over(want.domain.with_bounds(old).unwrap()));
    Some(g.assign_to(&target, &window, want.depth))
}

impl Generator<'_> {
    /// Assigns a random value to a window, which is written in any of the ways it can be.
    pub fn assign_to(&mut self, target: &Made, window: &Region, depth: u32) -> Made {
        let rng = &mut *self.rng;
        let is_record = target.array.schema().is_record();
        let scalar = one_in(rng, 4);
        let mut subscripts = Vec::new();
        let mut kept = Vec::new();
        for (axis, &span) in window.iter().enumerate() {
            if span.extent() == 1 && rng.bool() {
                subscripts.push(Subscript::Slice(span.lo));
                continue;
            }
            let ways =
                [span, Span::ALL, Span { lo: i64::MIN, ..span }, Span { hi: i64::MAX, ..span }];
            let open = !scalar || span == target.model.domain.bounds()[axis];
            let written = if open { pick(rng, &ways) } else { span };
            let own =
                if written == Span::ALL { span } else { random::span(rng, span.extent() as i64) };
            subscripts.push(Subscript::Trim(written));
            kept.extend(
                (!scalar).then(|| (axis, (own, target.model.domain.names()[axis].clone()))),
            );
        }
        match rng.bool() && target.model.domain.is_fully_named() {
            true => rng.shuffle(&mut kept),
            false => kept.iter_mut().for_each(|(_, (_, name))| *name = None),
        }
        let (kept, axes): (Vec<usize>, Axes) = kept.into_iter().unzip();
        let only = (is_record && rng.bool()).then(|| rng.usize(..target.model.bands.len()));
        let record = is_record && only.is_none() && rng.bool();
        let value = self.make(&Want { domain: domain_of(axes), record, depth });
        let band = only.map(|band| BandRef::Position(band as i64));
        Made {
            array: ops::assign(Some(&target.array), &subscripts, band.as_ref(), &value.array)
                .unwrap(),
            model: target.model.assign(window, &kept, only, &value.model),
            text: format!("assign({}, {subscripts:?}, {only:?}, {})", target.text, value.text),
        }
    }
}
