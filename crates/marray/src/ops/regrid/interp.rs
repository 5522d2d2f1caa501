//! Interpolates along one axis.

use super::neighbours::{Between, Neighbours};
use crate::cell::{Block, CellType, Scalar};
use crate::coords::{AxisCoords, Coords, Values};
use crate::derived::{AxisPick, Edge, Pick, Regridding};
use crate::domain::{AxisRef, Domain, PerAxis, Region};
use crate::exec::Reader;
use crate::message::excerpt;
use crate::op::Op;
use crate::ops::{Coordinate, Subscript, subscript_along};
use crate::plan::{Along, Graph, Id, Table, View};
use crate::text::parse_scalar;
use crate::{Array, Band, Env, Error, Result, Schema, interrupt, limits, memory, write};

/// The coordinates at which an axis is wanted.
#[expect(clippy::large_enum_variant, reason = "a call has one, on the stack")]
pub enum Places {
    /// One. The result then lacks the axis.
    One(Coordinate),
    /// Numbers or dates, of which some may be unknown.
    Listed(Vec<Option<Coordinate>>),
    /// The cells of a 1-D array. If they are its own coordinates, their units count.
    Cells(Array),
}

/// The array at other coordinates of one axis. It is null beyond the first and the last cell.
pub fn interp(
    env: &Env,
    array: &Array,
    axis: &AxisRef,
    places: &Places,
    method: &str,
) -> Result<Array> {
    let is_linear = match method.parse() {
        Ok(Regridding::Linear) => true,
        Ok(Regridding::Nearest) => false,
        _ => {
            let method = excerpt(method);
            let problem = format!("unknown method \"{method}\", expected linear or nearest");
            return Err(Error::Argument(problem));
        }
    };
    let schema = &array.schema;
    let axis = schema.domain.axis(axis)?;
    let label = schema.domain.axis_label(axis);
    let Some(line) = schema.line(axis).filter(|line| !line.coords.values.are_labels()) else {
        return Err(Error::Argument(format!(
            "axis {label} has no numbers or dates as coordinates: give it some with md_with_coords"
        )));
    };
    let mut wanted = match places {
        Places::One(place) => of_list(line.coords, &[Some(place.clone())])?,
        Places::Listed(places) => of_list(line.coords, places)?,
        Places::Cells(cells) => of_cells(env, line.coords, cells)?,
    };
    wanted.file_type = None;
    wanted.is_moved = false;
    let len = wanted.values.listed_len().unwrap_or(0);
    let conversion = line.coords.conversion_from(&wanted).ok_or_else(|| {
        Error::Argument(format!("the units of the coordinates do not suit those of axis {label}"))
    })?;

    let neighbours = Neighbours::new(line, &label)?;
    let find = |index: u64| {
        let place = conversion.apply(wanted.values.get(index as i64)?)?;
        let found = neighbours.around(place)?;
        // Half way, the lesser coordinate wins, as in SciPy.
        let nearest = found.offsets[usize::from(found.share > 0.5)];
        Some(if is_linear { found } else { Between { offsets: [nearest; 2], share: 0.0 } })
    };
    let found = memory::collect((0..len).map(find))?;

    let mut shape = schema.domain.shape();
    shape[axis] = len.into();
    let mut coords = schema.coords().clone();
    coords.replace_axis(axis, None);
    coords.set_axis(axis, Some(wanted));
    let place = schema.with_place(schema.domain.with_shape(shape)?, Coords::default());
    let place = place.with_coords(coords)?;
    let place = if is_linear { super::without_classes(place)? } else { place };
    let result = blended(env, array, place, axis, &found, is_linear)?;
    match places {
        Places::One(_) => {
            subscript_along(&result, axis, Subscript::Slice(schema.domain.bounds()[axis].lo))
        }
        _ => Ok(result),
    }
}

/// Numbers in the units of an axis, or dates in its calendar. A month stands for its start.
fn of_list(own: &AxisCoords, places: &[Option<Coordinate>]) -> Result<AxisCoords> {
    let len = places.len() as u64;
    let has_texts = places.iter().any(|place| matches!(place, Some(Coordinate::Text(_))));
    if let Some(scale) = own.time_scale()?.filter(|_| has_texts) {
        return own.with_instants(scale, len, |set| {
            for (index, place) in places.iter().enumerate() {
                interrupt::check_at(index)?;
                let instant = match place {
                    Some(Coordinate::Text(text)) => Some(scale.period(text)?[0]),
                    Some(Coordinate::Number(number)) => scale.instant(*number),
                    None => None,
                };
                instant.map_or(Ok(()), |instant| set(index as u64, instant))?;
            }
            Ok(())
        });
    }
    let number = |index: u64| match &places[index as usize] {
        Some(Coordinate::Number(number)) => Ok(Some(*number)),
        Some(Coordinate::Text(text)) => parse_scalar(text).map(Some).ok_or_else(|| {
            Error::Argument(format!(
                "\"{}\" is no number, and the axis has no dates",
                excerpt(text)
            ))
        }),
        None => Ok(None),
    };
    Ok(own.with_values(Values::of_numbers(len, number)?))
}

fn of_cells(env: &Env, own: &AxisCoords, array: &Array) -> Result<AxisCoords> {
    array.schema.real_band("md_interp")?;
    let domain = array.domain();
    if domain.ndims() != 1 {
        return Err(Error::Argument(format!("coordinates need one axis, and not {domain}")));
    }
    let len = domain.cells();
    limits::check("number of listed coordinates", len.into(), limits::LISTED)?;
    let block = Reader::new(env, array).read(domain.bounds())?.remove(0);
    let cell = |index: u64| block.get(index as usize).filter(|cell| !cell.is_nan());
    let values = Values::of_numbers(len, |index| Ok(cell(index)))?;
    // What md_coords gives has the meaning of the axis that it was taken from.
    let is_their_source = |theirs: &&AxisCoords| {
        let is_same = |index: u64| {
            interrupt::poll_at(index as usize);
            theirs.values.get(index as i64).map(Scalar::to_f64) == cell(index).map(Scalar::to_f64)
        };
        theirs.units.is_some() && (0..len).all(is_same)
    };
    Ok(array.schema.coords().axis(0).filter(is_their_source).unwrap_or(own).with_values(values))
}

/// The plan that takes two slices for each new one, and mixes them.
fn blended(
    env: &Env,
    array: &Array,
    place: Schema,
    axis: usize,
    found: &[Option<Between>],
    is_linear: bool,
) -> Result<Array> {
    let old = array.domain().bounds();
    let new = place.domain.bounds();
    let pick = |side: usize| {
        // A slice that will be null takes the same cells as the one before, which cost nothing.
        let mut last = found.iter().flatten().next().map_or(0, |first| first.offsets[side]);
        let offsets = Table::of_integers(found.len(), |index| {
            last = found[index].map_or(last, |between| between.offsets[side]);
            Ok(Some(last))
        })?;
        let mut picks: PerAxis<_> = old.iter().map(|_| AxisPick::Same(Edge::Null)).collect();
        picks[axis] = AxisPick::Listed { offsets, advance: 0 };
        Ok::<_, Error>(picks)
    };
    let picks = [pick(0)?, pick(1)?];

    let mut graph = Graph::default();
    let shares = shares(env, &mut graph, found, axis, new)?;
    let zero = graph.constant(CellType::Float64, Some(Scalar::Float(0.0)))?;
    let one = graph.constant(CellType::Float64, Some(Scalar::Float(1.0)))?;
    let is_on_cell = graph.apply(Op::Eq, CellType::Bool, &[shares, zero])?;
    let rests = graph.apply(Op::Sub, CellType::Float64, &[one, shares])?;
    let mut roots = Vec::new();
    for root in array.import_into(&mut graph)? {
        let ty = graph.ty(root);
        let low = graph.derive(Pick(picks[0].clone()), (root, old), new)?;
        if !is_linear {
            let null = graph.constant(ty, None)?;
            roots.push(graph.apply(Op::Where, ty, &[is_on_cell, low, null])?);
            continue;
        }
        let high = graph.derive(Pick(picks[1].clone()), (root, old), new)?;
        let low = graph.cast(low, CellType::Float64)?;
        let high = graph.cast(high, CellType::Float64)?;
        let mut apply = |op, args: &[Id]| graph.apply(op, CellType::Float64, args);
        let terms = [apply(Op::Mul, &[low, rests])?, apply(Op::Mul, &[high, shares])?];
        let mixed = apply(Op::Add, &terms)?;
        // An infinity times nothing would be NaN.
        let value = apply(Op::Where, &[is_on_cell, low, mixed])?;
        roots.push(if ty == CellType::Float32 { graph.cast(value, ty)? } else { value });
    }
    let band = |band: &Band| match is_linear && !band.ty.lane().is_float() {
        true => Band { ty: CellType::Float64, ..band.clone() },
        false => band.clone(),
    };
    let bands = place.bands().iter().map(band).collect();
    Ok(Array::new(place.with_bands(bands)?, graph, roots, None))
}

/// The share of the second slice in each new one, all over `bounds`. It is null outside the axis.
fn shares(
    env: &Env,
    graph: &mut Graph,
    found: &[Option<Between>],
    axis: usize,
    bounds: &Region,
) -> Result<Id> {
    let schema = Schema::plain(Domain::from_shape(&[found.len() as u64])?, CellType::Float64);
    let shares = write::pack_with(env, schema, |frame| {
        let mut block = Block::zeros(CellType::Float64, frame.cells() as usize);
        for (index, found) in found[frame[0].lo as usize..=frame[0].hi as usize].iter().enumerate()
        {
            block.set(index, found.map(|between| Scalar::Float(between.share)));
        }
        Ok(vec![block])
    })?;
    let view = View([Along::shifted(axis, -i128::from(bounds[axis].lo))].into_iter().collect());
    Ok(graph.import(&shares.graph, &shares.roots, &view, bounds)?[0])
}
