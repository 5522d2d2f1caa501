//! Finds the coordinates of a variable among the others of its file.

use marray::coords::{Affine, Auxiliary, AuxiliaryKind, AxisCoords, Coords, Values};
use marray::{Result, interrupt, limits};

use super::coordinate::{along_axis, in_decimals, listed};
use super::{BOUNDS, CfFile, TextReader, VARIABLE, Variable, last_part};

/// The attribute of a 2-D coordinate variable whose values lie on a plane: the first value, and
/// its steps along the two axes. CF has no way to say that a grid is merely rotated.
pub const PLANE: &str = "first_and_steps";
/// The names in the attribute `coordinates` that are looked up.
const MOST_NAMES: usize = 4 * limits::AUXILIARY;

/// The coordinates that have been found for a variable.
struct Search<'f, 'a> {
    file: &'f CfFile<'a>,
    variable: &'f Variable<'a>,
    coords: Coords,
    /// How many more values the auxiliary coordinates may have. They are part of every header.
    room: u64,
}

pub fn read<'a>(file: &CfFile<'a>, variable: &Variable<'a>) -> Result<Coords> {
    let mut search = Search { file, variable, coords: Coords::default(), room: limits::LISTED };
    let mut described = Vec::new();
    for (axis, (dim, &len)) in variable.dims.iter().zip(&variable.shape).enumerate() {
        let usable = |found: &&Variable| {
            found.is_coordinate()
                && found.ty.is_some()
                && found.shape == [len]
                && len <= limits::LISTED
        };
        let Some(found) = file.variable(dim).filter(usable) else { continue };
        let Some(exact) = listed(found, len)? else { continue };
        let (coords, original) = along_axis(exact, len)?;
        if let Some(original) = original.filter(|_| search.take_room(len, 1)) {
            search.add(found, AuxiliaryKind::Original, &[axis], original);
        }
        described.push((found, axis, coords.clone()));
        search.coords.set_axis(axis, Some(coords));
    }
    search.coords.affine = rotation(file, variable);
    for other in search.others()? {
        unless_unfit(search.add_auxiliary(other))?;
    }
    for (found, axis, coords) in described {
        unless_unfit(search.add_bounds(found, &[axis], &coords))?;
    }
    Ok(search.coords)
}

/// The cells are worth loading without a further coordinate that is too large or cannot be read.
fn unless_unfit(result: Result<()>) -> Result<()> {
    result.or_else(|_| interrupt::check())
}

impl<'f, 'a> Search<'f, 'a> {
    /// The variables that may be labels or auxiliary coordinates. The first text along an axis
    /// without coordinates gives its labels, so those that are surest to be names come first.
    fn others(&self) -> Result<Vec<&'f Variable<'a>>> {
        let Self { file, variable, .. } = *self;
        let of_dims = variable.dims.iter().filter_map(|dim| file.variable(dim));
        let with_role = file.variables.iter().filter(|other| other.attrs.text("cf_role").is_some());
        let texts = of_dims.chain(with_role).filter(|other| other.text.is_some());
        let names = variable.attrs.text("coordinates").unwrap_or("").split_whitespace();
        let named = names.take(MOST_NAMES).filter_map(|name| file.named_by(variable, name));
        let mut others: Vec<&Variable> = Vec::new();
        for other in texts.take(MOST_NAMES).chain(named) {
            interrupt::check()?;
            let is_known = other.name == variable.name
                || others.iter().any(|known| last_part(&known.name) == last_part(&other.name))
                || (other.is_coordinate()
                    && other.ty.is_some()
                    && variable.dims.contains(&other.name))
                || (self.coords.affine.is_some() && other.attrs.0.contains_key(PLANE));
            others.extend((!is_known).then_some(other));
        }
        Ok(others)
    }

    /// The axes that `other` runs along. A dimension of one cell may be foreign, or one too many.
    fn axes_of(&self, other: &Variable) -> Option<Vec<usize>> {
        let axis = |(dim, extent): (_, &u64)| {
            let axis = self.variable.dims.iter().position(|own| own == dim);
            axis.filter(|&axis| self.variable.shape[axis] == *extent)
        };
        let mut found: Vec<_> = other.dims.iter().zip(&other.shape).map(axis).collect();
        if found.len() != other.shape.len() {
            return None;
        }
        // The last dimension of characters is the length of a text.
        if matches!(other.text, Some(TextReader::Chars(_))) {
            found.pop_if(|last| last.is_none());
        }
        let is_crowded = found.iter().flatten().count() > 2;
        let counts = |&(axis, &extent): &(Option<usize>, &u64)| {
            extent != 1 || (axis.is_some() && !is_crowded)
        };
        let kept = found.into_iter().zip(&other.shape).filter(counts);
        let axes: Vec<_> = kept.map(|(axis, _)| axis).collect::<Option<_>>()?;
        (axes.len() < 2 || (axes.len() == 2 && axes[0] != axes[1])).then_some(axes)
    }

    fn cells(&self, axes: &[usize]) -> u64 {
        axes.iter().map(|&axis| self.variable.shape[axis]).product()
    }

    /// Whether there is room for so many more coordinates, of `len` values each.
    fn take_room(&mut self, len: u64, count: usize) -> bool {
        let left = self.room.checked_sub(len.saturating_mul(count as u64));
        let left = left.filter(|_| self.coords.auxiliary.len() + count <= limits::AUXILIARY);
        self.room = left.unwrap_or(self.room);
        left.is_some()
    }

    fn add(&mut self, from: &Variable, kind: AuxiliaryKind, axes: &[usize], coords: AxisCoords) {
        let found = Auxiliary { kind, ..Auxiliary::new(last_part(&from.name), axes, coords) };
        let is_new = !self.coords.auxiliary.iter().any(|known| known.is_namesake(&found));
        if is_new && limits::name(&found.name).is_ok() {
            self.coords.auxiliary.push(found);
        }
    }

    fn add_auxiliary(&mut self, other: &Variable) -> Result<()> {
        let Some(axes) = self.axes_of(other) else { return Ok(()) };
        let len = self.cells(&axes);
        if !self.take_room(len, 1) {
            return Ok(());
        }
        let Some(coords) = listed(other, len)? else { return Ok(()) };
        match axes[..] {
            [axis] if coords.values.are_labels() && self.coords.axis(axis).is_none() => {
                let mut attrs = coords.attrs();
                if other.name != self.variable.dims[axis] {
                    attrs.insert(VARIABLE.into(), last_part(&other.name).into());
                }
                self.coords.set_axis(axis, Some(coords.with_attrs(attrs)?));
            }
            [] => {
                self.add(other, AuxiliaryKind::Plain, &[], in_decimals(&coords, len)?);
                self.add_bounds(other, &[], &coords)?;
            }
            [_] => self.add(other, AuxiliaryKind::Plain, &axes, in_decimals(&coords, len)?),
            _ => self.add(other, AuxiliaryKind::Plain, &axes, coords),
        }
        Ok(())
    }

    /// Adds the bounds that a coordinate variable names, along one axis or none.
    fn add_bounds(&mut self, of: &Variable, axes: &[usize], coords: &AxisCoords) -> Result<()> {
        let name = BOUNDS.iter().find_map(|name| of.attrs.text(name));
        let found = name.and_then(|name| self.file.named_by(of, name.trim()));
        let fits = |found: &&Variable| {
            found.ty.is_some() && found.shape.split_last() == Some((&2, &of.shape[..]))
        };
        let len = self.cells(axes);
        let Some(found) = found.filter(fits).filter(|_| self.take_room(len, 2)) else {
            return Ok(());
        };
        let Some(pairs) = listed(found, 2 * len)? else { return Ok(()) };
        for (side, kind) in (0..).zip([AuxiliaryKind::FirstBound, AuxiliaryKind::SecondBound]) {
            let bound = |index: u64| Ok(pairs.values.get(2 * index as i64 + side));
            let values = Values::of_numbers(len, bound)?;
            let mut bounds =
                AxisCoords::in_units(values, coords.units.clone(), coords.calendar.clone());
            bounds.file_type = pairs.file_type;
            self.add(found, kind, axes, bounds);
        }
        Ok(())
    }
}

/// The rotated grid of a variable whose two coordinate variables have the attribute [`PLANE`].
fn rotation(file: &CfFile, variable: &Variable) -> Option<Affine> {
    let names = variable.attrs.text("coordinates")?.split_whitespace().take(8);
    let mut planes = names.filter_map(|name| {
        let found = file.named_by(variable, name)?;
        let numbers = found.attrs.scalars(PLANE).into_iter().map(|n| n.to_f64());
        let numbers: Vec<_> = numbers.filter(|n| n.is_finite()).collect();
        let numbers: [f64; 3] = numbers.try_into().ok()?;
        Some((found, numbers))
    });
    let (across, x) = planes.next()?;
    let (_, y) = planes.next()?;
    let axis = |dim| variable.dims.iter().position(|known| known == dim);
    let axes: Vec<_> = across.dims.iter().filter_map(axis).collect();
    let axes: [usize; 2] = axes.try_into().ok()?;
    (axes[0] != axes[1]).then_some(Affine {
        axes,
        first: [x[0], y[0]],
        steps: [[x[1], y[1]], [x[2], y[2]]],
    })
}
