//! The grid mapping of a variable, and the transform that GDAL and rioxarray keep in it.

use marray::coords::{Affine, Purpose, Role};
use marray::domain::Span;
use marray::{Result, limits};

use super::cells::VariableBands;
use super::names::Names;
use super::{Variable, last_part};
use crate::opened::ReadCells;

/// The attribute of a 2-D coordinate variable whose values lie on a plane: the first value, and
/// its steps along the two axes. CF has no way to say that a grid is merely rotated.
pub const PLANE: &str = "first_and_steps";
pub const TRANSFORM: &str = "GeoTransform";
/// The share of a cell by which a point may be off a plane.
const SLACK: f64 = 1e-3;

/// Whether a variable is there only to describe a coordinate system.
pub fn is_mapping(variable: &Variable) -> bool {
    let has = |name: &&str| variable.attrs.0.contains_key(*name);
    let is_empty = variable.ty.is_none() || variable.shape.iter().all(|&extent| extent <= 1);
    is_empty && ["grid_mapping_name", "crs_wkt", "spatial_ref", TRANSFORM].iter().any(has)
}

/// The variable with the coordinate system of `variable`.
pub fn of<'f, 'a>(names: &Names<'f, 'a>, variable: &Variable) -> Option<&'f Variable<'a>> {
    // The long form is `mapping: x y other: lat lon`, and the one for the axes is wanted.
    let text = variable.attrs.text("grid_mapping").unwrap_or("");
    let words = text.split_inclusive([' ', ':']).take(8 * limits::AXES).map(str::trim);
    let mut first = None;
    let mut current = None;
    for word in words.filter(|word| !word.is_empty()) {
        if word.ends_with(':') || first.is_none() {
            current = names.named_by(variable, word.trim_end_matches(':'));
            first = first.or(current);
        } else if variable.dims.iter().any(|dim| last_part(dim) == last_part(word)) {
            return current.or(first);
        }
    }
    // xarray's arithmetic drops the attribute, and keeps the mapping as a coordinate.
    first.or_else(|| names.listed_by(variable, "coordinates").into_iter().find(|it| is_mapping(it)))
}

/// The grid that the attribute `GeoTransform` describes.
pub fn transform(variable: &Variable, mapping: &Variable) -> Option<Affine> {
    let numbers = finite_numbers(mapping, TRANSFORM)?;
    let [x, x_across, x_down, y, y_across, y_down] = numbers;
    let rows = variable.shape.len().checked_sub(2)?;
    let axes = variable.axes();
    let find = |role| {
        let has_it =
            |name: &String| Purpose::of(Some(name), None).is_some_and(|it| it.role == role);
        axes.iter().position(has_it)
    };
    let axes = find(Role::Y).zip(find(Role::X)).map_or([rows, rows + 1], <[_; 2]>::from);
    // It is that of the corners, whatever AREA_OR_POINT says.
    let first = [x + 0.5 * (x_across + x_down), y + 0.5 * (y_across + y_down)];
    let grid = Affine { axes, first, steps: [[x_down, y_down], [x_across, y_across]] };
    // GDAL gives this one for a raster that has none.
    Some(grid).filter(|grid| is_usable(grid) && numbers != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0])
}

pub fn is_upright(grid: &Affine) -> bool {
    grid.steps[0][0] == 0.0 && grid.steps[1][1] == 0.0
}

fn is_usable(grid: &Affine) -> bool {
    grid.offsets([1.0, 1.0]).iter().all(|offset| offset.is_finite())
}

fn finite_numbers<const N: usize>(variable: &Variable, attribute: &str) -> Option<[f64; N]> {
    let numbers = variable.attrs.list(attribute).into_iter().map(|number| number.to_f64());
    numbers.filter(|number| number.is_finite()).collect::<Vec<_>>().try_into().ok()
}

/// The x and the y of each cell of a rotated grid, as two variables.
pub struct Planes<'f, 'a> {
    pub variables: [&'f Variable<'a>; 2],
    /// What the attributes say of them. A crop in xarray leaves that as it was.
    declared: Affine,
}

impl<'f, 'a> Planes<'f, 'a> {
    /// Those with the attribute [`PLANE`], or those that rioxarray writes for a `transform`.
    pub fn of(
        variable: &Variable,
        listed: &[&'f Variable<'a>],
        transform: Option<&Affine>,
    ) -> Option<Self> {
        let mut marked = listed.iter().filter_map(|it| Some((*it, finite_numbers(it, PLANE)?)));
        let marked: Option<((_, [f64; 3]), _)> = marked.next().zip(marked.next());
        let find = |name| listed.iter().copied().find(|it| last_part(&it.name) == name);
        let variables = match marked {
            Some((x, y)) => [x.0, y.0],
            None => [find("xc")?, find("yc")?],
        };
        let axis = |dim| variable.dims.iter().position(|known| known == dim);
        let axes: Option<Vec<_>> = variables[0].dims.iter().map(axis).collect();
        let axes: [usize; 2] = axes?.try_into().ok()?;
        let declared = match marked {
            Some(((_, x), (_, y))) => {
                Affine { axes, first: [x[0], y[0]], steps: [[x[1], y[1]], [x[2], y[2]]] }
            }
            None => Affine { axes, ..transform.filter(|grid| !is_upright(grid))?.clone() },
        };
        let fits = |plane: &&Variable| plane.shape == axes.map(|axis| variable.shape[axis]);
        (axes[0] != axes[1] && variables.iter().all(fits)).then_some(Self { variables, declared })
    }

    /// The grid that the corners and the middle lie on, if there is one.
    pub fn grid(&self) -> Result<Option<Affine>> {
        let mut cells = VariableBands::open(&self.variables, false)?;
        let [rows, columns] = [0, 1].map(|axis| self.variables[0].shape[axis] as i64 - 1);
        let mut points = Vec::new();
        for at in [[0, 0], [rows, 0], [0, columns], [rows, columns], [rows / 2, columns / 2]] {
            let lanes = cells.read(&at.into_iter().map(Span::point).collect())?;
            let point = [0, 1].map(|lane| lanes[lane].get(0).map_or(f64::NAN, |it| it.to_f64()));
            points.push((at.map(|offset| offset as f64), point));
        }
        let first = points[0].1;
        let step = |axis: usize| match points[axis + 1] {
            (at, _) if at[axis] == 0.0 => self.declared.steps[axis],
            (at, end) => [0, 1].map(|i| (end[i] - first[i]) / at[axis]),
        };
        let fitted = Affine { axes: self.declared.axes, first, steps: [step(0), step(1)] };
        let holds = |grid: &Affine| {
            let size = grid.steps.iter().map(|step| step[0].hypot(step[1])).fold(0.0, f64::max);
            points.iter().all(|&(at, [x, y])| {
                let own = grid.point(at);
                (own[0] - x).hypot(own[1] - y) <= SLACK * size
            })
        };
        Ok([self.declared.clone(), fitted].into_iter().find(holds))
    }
}
