//! Puts files one after another along an axis.

use marray::Schema;
use marray::coords::{Auxiliary, Purpose, Role};
use marray::domain::{AxisRef, Region, Span, check_position};
use marray::message::excerpt;

use super::coords;
use super::files::Arrangement;
use super::fit::differs;
use super::join::{self, Meaning, axis_label, mismatch};
use super::options::LoadOptions;
use super::order::{Seating, Sequence};
use super::piece::Piece;
use super::survey::Survey;
use crate::error::{Remedy, Result, Within, bail, ensure};

/// The axis that files are joined along, and the schema that all must agree with.
struct Stack {
    model: Schema,
    axis: usize,
    /// Whether the model is an array that they are appended to.
    is_base: bool,
    unchecked: bool,
}

/// `base` is the array that the files are appended to.
pub fn arrange(
    files: &Survey,
    axis_name: &str,
    base: Option<&Schema>,
    options: &LoadOptions,
) -> Result<Arrangement> {
    let stack = Stack::new(&files.schemas[0], axis_name, base, options.unchecked)?;
    let Stack { model, axis, unchecked, .. } = &stack;
    let whole = if base.is_some() { "the array".into() } else { files.label(0) };
    let context = |file: usize| format!("{} cannot be joined to {whole}", files.label(file));
    // An axis without a name, or beside dates, may well be one of time.
    let is_dated = model.coords().auxiliary.iter().any(|each| each.coords.is_time());
    let is_list = model.role(*axis).is_none() && model.domain.names()[*axis].is_some() && !is_dated;
    let mut meaning = match is_list {
        true => Meaning::of_any_variable(model, *unchecked)?,
        false => Meaning::of(model, *unchecked)?,
    };
    let mut pieces = Vec::new();
    for (file, schema) in files.schemas.iter().enumerate() {
        pieces.push(stack.fitted(Piece::of(file, schema), &mut meaning).within(context(file))?);
    }
    stack.check_units(&pieces, &context)?;

    let sequence = Sequence {
        base,
        axis: *axis,
        unchecked: *unchecked,
        replace: options.replace && base.is_some(),
        context: &context,
        label: &|file| files.label(file),
    };
    let pieces = stack.placed(sequence.seat(pieces)?)?;
    let parts = base.into_iter().chain(pieces.iter().map(|piece| &piece.schema));
    let parts: Vec<_> = parts.cloned().collect();
    let domain = model.domain.with_bounds(hull(&parts))?;
    let coords = coords::stacked(model.coords(), &parts, &domain, *axis, base.is_some())?;
    let footprints: Vec<_> = pieces.iter().map(Piece::footprint).collect();
    let Some(base) = base else {
        return Ok(Arrangement::new(meaning.merged(&files.schemas, domain, coords)?, footprints));
    };

    let written = model.domain.with_bounds(hull(&parts[1..]))?;
    let mut grown = base.clone();
    grown.domain = domain;
    Ok(Arrangement {
        cells: Schema::new(written, join::common_bands(&files.schemas)?)?,
        whole: grown.with_coords(coords)?,
        written: stack.without_gaps(footprints.iter().map(|footprint| &footprint.region)),
        footprints,
    })
}

fn hull(parts: &[Schema]) -> Region {
    let first = parts[0].domain.bounds().clone();
    parts.iter().fold(first, |hull, part| hull.hull(part.domain.bounds()))
}

impl Stack {
    /// Only a new array can get a new axis, and a number never names one.
    fn new(first: &Schema, name: &str, base: Option<&Schema>, unchecked: bool) -> Result<Self> {
        let model = base.unwrap_or(first);
        let is_base = base.is_some();
        match model.domain.axis(&AxisRef::Name(name.into())) {
            Ok(axis) => Ok(Self { model: model.clone(), axis, is_base, unchecked }),
            Err(error) if is_base && model.coords().scalars().any(|it| it.name == name) => {
                bail!("{error}: the array is one slice, and only a stack of files gets a new axis")
            }
            Err(error) if is_base || name.parse::<i64>().is_ok() => Err(error.into()),
            Err(_) => {
                let is_time = Purpose::of(Some(name), None).is_some_and(|it| it.role == Role::Time);
                let mut wider = Piece::of(0, first);
                wider.add_axis(0, Some(name), scalar_for(first, Some(name), is_time)?)?;
                Ok(Self { model: wider.schema, axis: 0, is_base, unchecked })
            }
        }
    }

    /// A file with the model's axes, in its order. Fails unless it can follow the model.
    fn fitted(&self, mut piece: Piece, meaning: &mut Meaning) -> Result<Piece> {
        let Self { model, axis, .. } = self;
        if piece.schema.domain.ndims() + 1 == model.domain.ndims() {
            let name = model.domain.names()[*axis].as_deref();
            let own = piece.schema.clone();
            // An array that counts its steps by position goes on doing so.
            let scalar = match self.is_base && model.line(*axis).is_none() {
                true => None,
                false => scalar_for(&own, name, model.role(*axis) == Some(Role::Time))?,
            };
            piece.add_axis(*axis, name, scalar)?;
        }
        let fit = piece.fit(model, &[*axis])?;
        meaning.add(&piece.schema)?;
        if self.unchecked {
            return Ok(piece);
        }
        if let Some(other) = fit.differing_axis {
            let label = axis_label(model, other);
            return Err(mismatch(format!("it has other coordinates on axis {label}")));
        }
        let coords = model.coords();
        if coords.affine.as_ref().is_some_and(|grid| grid.axes.contains(axis)) {
            return Err(Remedy::Mosaic.error("the axis is one of a rotated grid"));
        }
        let is_controlled = coords.control.as_ref().is_some_and(|grid| grid.axes.contains(axis));
        if is_controlled && piece.schema.coords().control != coords.control {
            return Err(mismatch("it has control points of its own along the axis"));
        }
        if fit.is_on_other_surface {
            let kind = if coords.affine.is_some() { "rotated grid" } else { "grid" };
            return Err(mismatch(format!("it is on another {kind}")));
        }
        piece.check_auxiliary(model, &[*axis])?;
        self.check_level(&piece)?;
        Ok(piece)
    }

    /// Fails if the next step of a series in time was cut at another height or depth.
    fn check_level(&self, piece: &Piece) -> Result<()> {
        if self.model.role(self.axis) != Some(Role::Time) {
            return Ok(());
        }
        let is_level = |scalar: &&Auxiliary| scalar.purpose().is_some_and(|it| it.role == Role::Z);
        for ours in self.model.coords().scalars().filter(is_level) {
            let theirs = piece.schema.coords().scalars().find(|theirs| theirs.is_namesake(ours));
            if let Some(theirs) = theirs
                && differs(ours, &piece.schema)?
            {
                let [found, expected] = [theirs, ours].map(|it| it.coords.display_range(1));
                let name = excerpt(&ours.name);
                return Err(mismatch(format!("its \"{name}\" is {found}, not {expected}")));
            }
        }
        Ok(())
    }

    /// Fails unless all coordinates along the axis can be given in the units of the first.
    fn check_units(&self, pieces: &[Piece], context: &dyn Fn(usize) -> String) -> Result<()> {
        let mut first = self.model.coords().axis(self.axis);
        if self.unchecked || (self.is_base && first.is_none()) {
            return Ok(());
        }
        for piece in pieces {
            if let Some(theirs) = piece.schema.coords().axis(self.axis) {
                let ours = first.get_or_insert(theirs);
                join::check_converts(ours, theirs).within(context(piece.file))?;
            }
        }
        Ok(())
    }

    /// The pieces at their positions, in the order of those.
    fn placed(&self, seating: Seating) -> Result<Vec<Piece>> {
        let Self { model, axis, .. } = self;
        let bounds = model.domain.bounds();
        let Seating { replacing: mut seats, new } = seating;
        seats.sort_by_key(|(_, offset)| *offset);
        let mut next = if self.is_base { bounds[*axis].extent() as i64 } else { 0 };
        for piece in new {
            let extent = piece.extent(*axis) as i64;
            seats.push((piece, next));
            next = check_position(next + extent)?;
        }
        let mut pieces = Vec::new();
        for (mut piece, offset) in seats {
            let lo = bounds[*axis].lo + offset;
            let mut region = bounds.clone();
            region[*axis] = Span { lo, hi: lo + piece.extent(*axis) as i64 - 1 };
            piece.place(&model.domain, region)?;
            pieces.push(piece);
        }
        Ok(pieces)
    }

    /// Regions that are in order along the axis, joined where one follows another.
    fn without_gaps<'a>(&self, regions: impl Iterator<Item = &'a Region>) -> Vec<Region> {
        let mut joined: Vec<Region> = Vec::new();
        for region in regions {
            match joined.last_mut() {
                Some(last) if region[self.axis].lo <= last[self.axis].hi + 1 => {
                    *last = last.hull(region);
                }
                _ => joined.push(region.clone()),
            }
        }
        joined
    }
}

/// The name of the scalar coordinate that tells where a slice lies on an axis: the axis's namesake,
/// or else the slice's date if the axis is one of time.
fn scalar_for<'a>(slice: &'a Schema, name: Option<&str>, is_time: bool) -> Result<Option<&'a str>> {
    let scalars = || slice.coords().scalars();
    if let Some(namesake) = scalars().find(|scalar| Some(scalar.name.as_str()) == name) {
        return Ok(Some(&namesake.name));
    }
    // A forecast also has the date on which it was made.
    let standard_name = |scalar: &Auxiliary| scalar.coords.attrs().remove("standard_name");
    let mut dates: Vec<_> = scalars().filter(|scalar| is_time && scalar.coords.is_time()).collect();
    if dates.iter().any(|date| standard_name(date).is_some_and(|name| name == "time")) {
        dates.retain(|date| standard_name(date).is_some_and(|name| name == "time"));
    }
    ensure!(dates.len() < 2, "it has several dates, and none has the name of the axis");
    Ok(dates.first().map(|date| date.name.as_str()))
}
