//! Finds the coordinates of a variable among the others of its file.

use marray::coords::{Affine, Auxiliary, AuxiliaryKind, AxisCoords, Conversion, Coords, Values};
use marray::{Result, interrupt, limits};

use super::coordinate::{Use, along_axis, in_decimals, listed};
use super::kinds::{Kind, Kinds, angle};
use super::mapping::{self, Planes};
use super::names::Names;
use super::{BOUNDS, TextReader, VARIABLE, Variable, last_part, times};

/// The variables of each sort that are tried as coordinates.
const MOST_NAMES: usize = 4 * limits::AUXILIARY;

/// Where the cells of an array are.
pub struct Placement<'f, 'a> {
    pub coords: Coords,
    /// The variable with the coordinate system.
    pub mapping: Option<&'f Variable<'a>>,
    /// The variables that the coordinates were made of.
    pub used: Vec<&'f Variable<'a>>,
    /// What the user must know of them.
    pub warnings: Vec<String>,
}

/// The coordinates that have been found for a variable.
struct Search<'n, 'f, 'a> {
    names: &'n Names<'f, 'a>,
    variable: &'f Variable<'a>,
    coords: Coords,
    used: Vec<&'f Variable<'a>>,
    warnings: Vec<String>,
    /// How many more values the auxiliary coordinates may have. They are part of every header.
    room: u64,
}

/// The coordinates are those of the first of the `bands`.
pub fn read<'f, 'a>(
    names: &Names<'f, 'a>,
    kinds: &Kinds,
    bands: &[&'f Variable<'a>],
) -> Result<Placement<'f, 'a>> {
    let variable = bands[0];
    let mut search = Search {
        names,
        variable,
        coords: Coords::default(),
        used: Vec::new(),
        warnings: Vec::new(),
        room: limits::LISTED,
    };
    let mut described = Vec::new();
    for (axis, (dim, &len)) in variable.dims.iter().zip(&variable.shape).enumerate() {
        let usable =
            |found: &&Variable| found.ty.is_some() && found.shape == [len] && len <= limits::LISTED;
        let Some(found) = names.coordinate_of(variable, dim).filter(usable) else { continue };
        let Some(exact) = listed(found, len, Use::Axis)? else { continue };
        let (coords, original) = along_axis(exact, len)?;
        if let Some(original) = original.filter(|_| search.take_room(len, 1)) {
            search.add(found, AuxiliaryKind::Original, &[axis], original);
        }
        described.push((found, axis, coords.clone()));
        search.set_axis(found, axis, coords);
    }
    let mapping = bands.iter().take(MOST_NAMES).find_map(|band| mapping::of(names, band));
    unless_unfit(search.add_grid(mapping.and_then(|it| mapping::transform(variable, it))))?;
    for other in search.others()? {
        unless_unfit(search.add_auxiliary(other))?;
    }
    for other in names.around(variable).filter(|it| it.ty.is_some()) {
        interrupt::check()?;
        let is_band = || bands.iter().any(|band| band.name == other.name);
        if search.is_wanted(other, kinds.kind(other)) && !is_band() {
            unless_unfit(search.add_auxiliary(other))?;
        }
    }
    for (found, axis, coords) in described {
        unless_unfit(search.add_bounds(found, &[axis], &coords))?;
    }
    let Search { coords, used, warnings, .. } = search;
    Ok(Placement { coords, mapping, used, warnings })
}

/// The cells are worth loading without a further coordinate that is too large or cannot be read.
fn unless_unfit(result: Result<()>) -> Result<()> {
    result.or_else(|_| interrupt::check())
}

impl<'f, 'a> Search<'_, 'f, 'a> {
    /// Places the cells by a `transform`, or by the planes of a rotated grid.
    fn add_grid(&mut self, transform: Option<Affine>) -> Result<()> {
        let listed = self.names.listed_by(self.variable, "coordinates");
        if let Some(planes) = Planes::of(self.variable, &listed, transform.as_ref()) {
            self.coords.affine = planes.grid()?;
            self.used.extend(planes.variables.iter().filter(|_| self.coords.affine.is_some()));
            return Ok(());
        }
        let Some(grid) = transform else { return Ok(()) };
        let is_upright = mapping::is_upright(&grid);
        // The attribute stays as it was when xarray crops the array, so coordinates come first.
        let is_placed = grid.axes.iter().any(|&axis| self.coords.axis(axis).is_some());
        if is_placed && !is_upright {
            let warning = "the rotation in GeoTransform is left out: the cells are placed by the \
                           coordinates of their axes, as in GDAL";
            self.warnings.push(warning.into());
        } else if !is_upright {
            self.coords.affine = Some(grid);
        } else if !is_placed {
            for (axis, i) in [(0, 1), (1, 0)] {
                let values = Values::Regular { first: grid.first[i], step: grid.steps[axis][i] };
                self.coords.set_axis(grid.axes[axis], Some(AxisCoords::new(values)));
            }
        }
        Ok(())
    }

    /// The variables that may be labels or auxiliary coordinates. The first text along an axis
    /// without coordinates gives its labels, so those that are surest to be names come first.
    fn others(&self) -> Result<Vec<&'f Variable<'a>>> {
        let Self { names, variable, .. } = *self;
        let of_dims = variable.dims.iter().filter_map(|dim| names.coordinate_of(variable, dim));
        let has_role =
            |it: &&Variable| it.attrs.text("cf_role").is_some() || times::is_of_texts(it);
        let with_role = names.file.variables.iter().filter(has_role);
        let texts = of_dims.chain(with_role).filter(|other| other.text.is_some());
        let mut others: Vec<&Variable> = Vec::new();
        for other in texts.take(MOST_NAMES).chain(names.listed_by(variable, "coordinates")) {
            interrupt::check()?;
            let is_known = other.name == variable.name
                || others.iter().any(|known| last_part(&known.name) == last_part(&other.name))
                || (other.is_coordinate()
                    && other.ty.is_some()
                    && variable.dims.contains(&other.dims[0]))
                || self.used.iter().any(|known| known.name == other.name)
                || mapping::is_mapping(other);
            others.extend((!is_known).then_some(other));
        }
        Ok(others)
    }

    /// Whether a variable that no attribute names has the date or the places that the array lacks.
    fn is_wanted(&self, other: &Variable, kind: Kind) -> bool {
        let is_time = last_part(&other.name).eq_ignore_ascii_case("time")
            || other.attrs.text("standard_name") == Some("time");
        let role = angle(other).filter(|_| matches!(kind, Kind::Unlinked | Kind::Suspect));
        if !is_time && role.is_none() {
            return false;
        }
        let Some(axes) = self.axes_of(other) else { return false };
        if role.is_some() {
            let is_bare = |&axis: &usize| self.coords.axis(axis).is_none();
            return !axes.is_empty()
                && axes.iter().all(is_bare)
                && self.coords.affine.is_none()
                && self.used.iter().all(|known| angle(known) != role);
        }
        let of_axes = (0..self.variable.shape.len()).filter_map(|axis| self.coords.axis(axis));
        let mut known = of_axes.chain(self.coords.auxiliary.iter().map(|each| &each.coords));
        let units = other.attrs.text("units").map(String::from);
        let is_dated = AxisCoords::in_units(Values::Listed([].into()), units, None).is_time();
        axes.is_empty() && is_dated && !known.any(AxisCoords::is_time)
    }

    /// The axes that `other` runs along. A dimension of one cell may be foreign, or one too many.
    fn axes_of(&self, other: &Variable) -> Option<Vec<usize>> {
        // Plain HDF5 has only the shapes to go by.
        if other.dims.is_empty() && self.variable.dims.is_empty() && !other.shape.is_empty() {
            return (other.shape == self.variable.shape && other.shape.len() <= 2)
                .then(|| (0..other.shape.len()).collect());
        }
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

    fn set_axis(&mut self, from: &'f Variable<'a>, axis: usize, coords: AxisCoords) {
        self.warnings.extend(times::warning(last_part(&from.name), &coords));
        self.coords.set_axis(axis, Some(coords));
        self.used.push(from);
    }

    fn add(
        &mut self,
        from: &'f Variable<'a>,
        kind: AuxiliaryKind,
        axes: &[usize],
        coords: AxisCoords,
    ) {
        let found = Auxiliary { kind, ..Auxiliary::new(last_part(&from.name), axes, coords) };
        let is_new = !self.coords.auxiliary.iter().any(|known| known.is_namesake(&found));
        if is_new && limits::name(&found.name).is_ok() {
            if kind == AuxiliaryKind::Plain {
                self.warnings.extend(times::warning(&found.name, &found.coords));
            }
            self.coords.auxiliary.push(found);
            self.used.push(from);
        }
    }

    fn add_auxiliary(&mut self, other: &'f Variable<'a>) -> Result<()> {
        let Some(axes) = self.axes_of(other) else { return Ok(()) };
        let len = self.cells(&axes);
        if !self.take_room(len, 1) {
            return Ok(());
        }
        let Some(coords) = listed(other, len, Use::Other)? else { return Ok(()) };
        let dates = times::is_of_texts(other).then(|| times::of_texts(&coords.values, len));
        let dates = dates.transpose()?.flatten();
        match (&axes[..], dates) {
            (&[axis], Some(dates)) if self.coords.axis(axis).is_none() => {
                self.set_axis(other, axis, along_axis(dates, len)?.0);
            }
            (&[axis], _) if coords.values.are_labels() && self.coords.axis(axis).is_none() => {
                let mut attrs = coords.attrs();
                let dim = self.variable.dims.get(axis).map(|dim| last_part(dim));
                if dim != Some(last_part(&other.name)) {
                    attrs.insert(VARIABLE.into(), last_part(&other.name).into());
                }
                self.set_axis(other, axis, coords.with_attrs(attrs)?);
            }
            ([], _) => {
                self.add(other, AuxiliaryKind::Plain, &[], in_decimals(&coords, len)?);
                self.add_bounds(other, &[], &coords)?;
            }
            ([_], _) => self.add(other, AuxiliaryKind::Plain, &axes, in_decimals(&coords, len)?),
            _ => self.add(other, AuxiliaryKind::Plain, &axes, coords),
        }
        Ok(())
    }

    /// Adds the bounds that a coordinate variable names, along one axis or none.
    fn add_bounds(&mut self, of: &Variable, axes: &[usize], coords: &AxisCoords) -> Result<()> {
        let name = BOUNDS.iter().find_map(|name| of.attrs.text(name));
        let by_custom = || {
            let at = |ending| self.names.at(&format!("{}_{ending}", of.name));
            ["bnds", "bounds"].into_iter().find_map(at).filter(|_| !axes.is_empty())
        };
        let found = name.and_then(|name| self.names.named_by(of, name.trim())).or_else(by_custom);
        let fits = |found: &&Variable| {
            found.ty.is_some() && found.shape.split_last() == Some((&2, &of.shape[..]))
        };
        let len = self.cells(axes);
        let Some(found) = found.filter(fits).filter(|_| self.take_room(len, 2)) else {
            return Ok(());
        };
        let Some(mut pairs) = listed(found, 2 * len, Use::Bounds)? else { return Ok(()) };
        pairs.calendar = pairs.calendar.or(coords.calendar.clone());
        // They should have the units of their axis, but xarray may count them from another date.
        let conversion = match pairs.units {
            Some(_) => coords.conversion_from(&pairs),
            None => Some(Conversion::Same),
        };
        let Some(conversion) = conversion else { return Ok(()) };
        for (side, kind) in (0..).zip([AuxiliaryKind::FirstBound, AuxiliaryKind::SecondBound]) {
            let own = |index: u64| pairs.values.get(2 * index as i64 + side);
            let bound = |index: u64| Ok(own(index).and_then(|own| conversion.apply(own)));
            let values = Values::of_numbers(len, bound)?;
            let mut bounds =
                AxisCoords::in_units(values, coords.units.clone(), coords.calendar.clone());
            bounds.file_type = pairs.file_type.filter(|_| conversion == Conversion::Same);
            self.add(found, kind, axes, bounds);
        }
        Ok(())
    }
}
