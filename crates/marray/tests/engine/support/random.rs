//! Random values, domains and arrays, with the awkward ones made likely.

use fastrand::Rng;
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Domain, Region, Span};
use marray::tile::Codec;
use marray::tiling::Tiling;
use marray::{Array, Band, Env, Schema, limits, ops, write};

use crate::naive::{Cell, Model};

pub fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

pub fn one_in(rng: &mut Rng, times: u32) -> bool {
    rng.u32(..times) == 0
}

pub fn cell_type(rng: &mut Rng) -> CellType {
    pick(rng, &CellType::ALL)
}

/// A `wild` value may be any of its type. The others are small, so that little overflows.
pub fn value(rng: &mut Rng, ty: CellType, wild: bool) -> Scalar {
    const ODD: [f64; 9] = [f64::NAN, f64::INFINITY, 0.0, 0.5, 2.5, 0.1, 255.5, 5e-324, f64::MAX];
    let power = 1i128 << pick(rng, &[7, 8, 15, 16, 24, 31, 32, 53, 63, 64]);
    let sign = pick(rng, &[-1, 1]);
    let edge = sign * power + rng.i128(-1..=1);
    let kind = if wild { rng.u8(..5) } else { 0 };
    let Some((lo, hi)) = ty.range() else {
        let value = match kind {
            0 => f64::from(rng.i8(-20..=20)) / 4.0,
            1 => edge as f64,
            2 => pick(rng, &ODD) * sign as f64,
            3 => (rng.f64() - 0.5) * 1e3,
            _ => f64::from_bits(rng.u64(..)),
        };
        let value = if ty == CellType::Float32 { f64::from(value as f32) } else { value };
        return super::one_nan(Scalar::Float(value));
    };
    Scalar::Int(match kind {
        0 | 1 => rng.i128(lo.max(-3)..=hi.min(9)),
        2 => edge.clamp(lo, hi),
        3 => pick(rng, &[lo, lo + 1, hi - 1, hi]),
        _ => rng.i128(lo..=hi),
    })
}

pub fn span(rng: &mut Rng, extent: i64) -> Span {
    let lo = match rng.u8(..10) {
        0 => -limits::POSITION + rng.i64(0..3),
        1 => limits::POSITION - extent + 1,
        2 => rng.i64(-(1 << 40)..1 << 40),
        3..6 => 0,
        _ => rng.i64(-12..12),
    };
    Span { lo, hi: lo + extent - 1 }
}

/// Up to five axes and `cells` cells. Its axes are named `x0`, `x1`, ..., or have no names.
pub fn domain(rng: &mut Rng, cells: u64) -> Domain {
    let large = cells > 10_000;
    let axes = pick(rng, &[0, 1, 1, 2, 2, 2, 3, 3, 4, 5]).max(large.into());
    let named = rng.bool();
    let mut room = cells as f64;
    let mut spans: Vec<Span> = (0..axes)
        .map(|axis| {
            let fair = room.powf(1.0 / f64::from(axes - axis)).max(1.0) as i64;
            let extent = rng.i64(if large { fair * 3 / 4 + 1 } else { 1 }..=fair);
            room /= extent as f64;
            span(rng, extent)
        })
        .collect();
    rng.shuffle(&mut spans);
    let names = (0..axes).map(|axis| named.then(|| format!("x{axis}"))).collect();
    Domain::new(spans.into_iter().collect(), names).unwrap()
}

pub fn part(rng: &mut Rng, region: &Region) -> Region {
    let part = |span: &Span| {
        let a = rng.i64(span.lo..=span.hi);
        let b = rng.i64(span.lo..=span.hi);
        if one_in(rng, 4) { *span } else { Span { lo: a.min(b), hi: a.max(b) } }
    };
    region.iter().map(part).collect()
}

/// Noise or a constant, overlaid with boxes of one value or of nulls.
pub fn model(rng: &mut Rng, domain: &Domain, bands: Vec<Band>, wild: bool) -> Model {
    let plans: Vec<_> = (bands.iter())
        .map(|band| {
            let mut boxes: Vec<_> = (0..rng.u8(..3)).map(|_| part(rng, domain.bounds())).collect();
            boxes.extend(one_in(rng, 4).then(|| domain.bounds().clone()));
            let fill = |region| (region, rng.bool().then(|| value(rng, band.ty, wild)));
            let boxes: Vec<_> = boxes.into_iter().map(fill).collect();
            (band.ty, boxes, pick(rng, &[0.0, 0.0, 0.1, 0.9]), wild && rng.bool())
        })
        .collect();
    Model::from_fn(domain.clone(), bands, |band, point| {
        let (ty, boxes, nulls, wild) = &plans[band];
        Cell::of(match boxes.iter().find(|(region, _)| crate::naive::contains(region, point)) {
            Some((_, fill)) => *fill,
            None => (rng.f64() >= *nulls).then(|| value(rng, *ty, *wild)),
        })
    })
}

/// The model's cells, cut into random tiles.
pub fn packed(rng: &mut Rng, model: &Model) -> Array {
    let block = |(band, cells): (&Band, &Vec<Cell>)| {
        let mut block = Block::zeros(band.ty, cells.len());
        cells.iter().enumerate().for_each(|(index, cell)| block.set(index, cell.value()));
        block
    };
    let blocks: Vec<Block> = model.bands.iter().zip(&model.cells).map(block).collect();
    let schema = Schema::new(model.domain.clone(), model.bands.clone()).unwrap();
    let array = write::pack_blocks(&Env::default(), schema, &blocks).unwrap();
    if one_in(rng, 5) {
        return array;
    }
    write::pack(&Env::default(), &retiled(rng, &array)).unwrap()
}

pub fn retiled(rng: &mut Rng, array: &Array) -> Array {
    let bounds = array.domain().bounds();
    let most_cuts = 1 + 24 / (bounds.len() as u64).pow(2).max(1);
    let step = |span: &Span| span.extent().div_ceil(rng.u64(1..=most_cuts + 1)) + rng.u64(..2);
    let shape: Vec<u64> = bounds.iter().map(step).collect();
    let mut tiling = Tiling::regular(bounds, &shape, &array.schema().types()).unwrap();
    for (axis, span) in bounds.iter().enumerate() {
        if one_in(rng, 4) {
            tiling.break_at(axis, (0..rng.u8(1..4)).map(|_| rng.i64(span.lo..=span.hi))).unwrap();
        }
    }
    ops::retile(
        array,
        Some(tiling),
        Some(pick(rng, &[Codec::Raw, Codec::Lz4, Codec::Zstd, Codec::Bits, Codec::Auto])),
    )
}
