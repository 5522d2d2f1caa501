//! The coordinate variables of a cube.

use marray::cell::CellType::{self, Float64, Int32, Int64};
use marray::{Result, limits, memory};
use serde_json::{Value, json};

use super::cube::{Cube, CubeAxis, Dimension, Mark};
use super::field::Field;
use super::grid::{Grid, Plane, Points, Surface};
use super::keys::Reader;
use super::level;
use super::times::{self, HOUR};
use crate::attrs::{Object, object};
use crate::crs::{EAST, NORTH};

pub const MAPPING: &str = "crs";
/// The attribute of a band that names the coordinate with the starts of its periods.
pub const PERIOD_START: &str = "period_start";
/// The dimension of the two bounds of a cell.
const SIDES: &str = "bnds";
/// The most coordinates with starts of periods. An array has room for few coordinates.
const MOST_PERIODS: usize = 32;

/// A variable that describes the bands. NaN is a value that is not known.
pub struct Coordinate {
    pub name: String,
    pub dims: Vec<(&'static str, u64)>,
    pub values: CoordinateValues,
    pub attrs: Object,
}

pub enum CoordinateValues {
    Numbers(Vec<f64>, CellType),
    Labels(Vec<String>),
}

#[derive(Default)]
pub struct Coordinates {
    pub all: Vec<Coordinate>,
    /// Those that the bands are to name, as they are not those of an axis.
    pub auxiliary: Vec<String>,
    /// For each band, any coordinate with the starts of its periods.
    pub period_starts: Vec<Option<String>>,
    pub left_out: Vec<String>,
}

impl Coordinates {
    pub fn of(reader: &Reader, cube: &Cube) -> Result<Self> {
        let mut found = Self { period_starts: vec![None; cube.variables.len()], ..Self::default() };
        for axis in &cube.axes {
            match axis.dimension {
                Dimension::Level => found.add_level(axis, cube.variables[0].level_type()),
                dimension => {
                    let numbers = axis.marks.iter().map(|mark| mark.0[0]).collect();
                    found.add(dimension.name(), &[axis], numbers, dimension);
                }
            }
            if matches!(axis.dimension, Dimension::Time | Dimension::Step) {
                found.add_periods(cube, axis);
            }
        }
        found.add_other_times(cube)?;
        match &**cube.grid {
            Grid::Plane(plane) => found.add_plane(plane, cube.grid.axis_names()),
            Grid::Points(points) => found.add_points(reader, cube, points)?,
            Grid::Unreadable(_) => {}
        }
        Ok(found)
    }

    fn push(&mut self, coordinate: Coordinate) {
        if !matches!(coordinate.dims[..], [(dim, _)] if dim == coordinate.name) {
            self.auxiliary.push(coordinate.name.clone());
        }
        self.all.push(coordinate);
    }

    /// Adds numbers along some axes, which are marks of the dimension `meaning`.
    fn add(&mut self, name: &str, axes: &[&CubeAxis], numbers: Vec<f64>, meaning: Dimension) {
        let date = |name: &str| json!({"standard_name": name, "units": times::UNITS, "calendar": times::CALENDAR});
        let (attrs, ty) = match meaning {
            Dimension::Member => (json!({"standard_name": "realization"}), Int32),
            Dimension::Reference => (date("forecast_reference_time"), Int64),
            Dimension::Step => {
                (json!({"standard_name": "forecast_period", "units": "hours"}), Float64)
            }
            Dimension::Time => (date("time"), Int64),
            Dimension::Level => (Value::Null, Float64),
        };
        let long_axes = axes.iter().filter(|axis| !axis.is_scalar());
        let dims = long_axes.map(|axis| (axis.dimension.name(), axis.marks.len() as u64)).collect();
        let values = CoordinateValues::Numbers(numbers, ty);
        self.push(Coordinate { name: name.into(), dims, values, attrs: object(attrs) });
    }

    /// Gives bounds to the coordinate that was added last.
    fn add_bounds(&mut self, pairs: Vec<f64>) {
        let Some(last) = self.all.last_mut() else { return };
        let CoordinateValues::Numbers(_, ty) = last.values else { return };
        let name = format!("{}_{SIDES}", last.name);
        last.attrs.insert("bounds".into(), name.clone().into());
        let dims = [&last.dims[..], &[(SIDES, 2)]].concat();
        let values = CoordinateValues::Numbers(pairs, ty);
        self.all.push(Coordinate { name, dims, values, attrs: Object::new() });
    }

    fn add_level(&mut self, axis: &CubeAxis, kind: &str) {
        let numbers: Vec<_> = axis.marks.iter().map(|mark| level::number(kind, mark.0)).collect();
        let name = Dimension::Level.name();
        // Layers that start at the same surface have no number of their own.
        if numbers.windows(2).any(|pair| pair[0] == pair[1]) {
            let units = level::units(kind).filter(|units| *units != "1").unwrap_or("");
            let label =
                |[first, second]: [f64; 2]| format!("{first}-{second} {units}").trim().into();
            let labels = axis.marks.iter().map(|mark| label(mark.0)).collect();
            return self.push(Coordinate {
                name: name.into(),
                dims: vec![(name, numbers.len() as u64)],
                values: CoordinateValues::Labels(labels),
                attrs: object(json!({"long_name": kind})),
            });
        }
        self.add(name, &[axis], numbers, Dimension::Level);
        if let Some(added) = self.all.last_mut() {
            added.attrs = level::attrs(kind);
        }
        if axis.marks.iter().any(|mark| mark.0[0] != mark.0[1]) {
            self.add_bounds(axis.marks.iter().flat_map(|mark| mark.0).collect());
        }
    }

    /// Says when the periods of sums, means and extremes start: as the bounds of the axis, which
    /// was added last, if all bands agree, and otherwise as coordinates that the bands name.
    fn add_periods(&mut self, cube: &Cube, axis: &CubeAxis) {
        let is_period = |field: &Field| field.times.start != field.times.valid;
        let start = |field: &Field| match axis.dimension {
            Dimension::Step => (field.times.start - field.times.reference) as f64 / HOUR as f64,
            _ => field.times.start as f64,
        };
        if !cube.fields().any(is_period) {
            return;
        }
        let has_periods = |fields: &[Field]| fields.iter().any(is_period);
        if cube.variables.iter().all(|variable| has_periods(&variable.fields))
            && let Some(starts) = agreed(axis, cube.fields(), start)
        {
            let pair = |(start, mark): (f64, &Mark)| [start, mark.0[0]];
            return self.add_bounds(starts.into_iter().zip(&axis.marks).flat_map(pair).collect());
        }
        let mut known: Vec<Vec<u64>> = Vec::new();
        for (band, variable) in cube.variables.iter().enumerate() {
            let starts = agreed(axis, variable.fields.iter(), start);
            let Some(starts) = starts.filter(|_| has_periods(&variable.fields)) else { continue };
            let bits: Vec<_> = starts.iter().map(|start| start.to_bits()).collect();
            let number = known.iter().position(|other| *other == bits).unwrap_or(known.len());
            let name = match number {
                0 => PERIOD_START.into(),
                1..MOST_PERIODS => format!("{PERIOD_START}_{}", number + 1),
                _ => continue,
            };
            if number == known.len() {
                known.push(bits);
                self.add(&name, &[axis], starts, axis.dimension);
                if let Some(added) = self.all.last_mut() {
                    added.attrs.remove("standard_name");
                }
            }
            self.period_starts[band] = Some(name);
        }
    }

    /// Of the reference time, the step and the valid time, adds those that are no axis.
    fn add_other_times(&mut self, cube: &Cube) -> Result<()> {
        if let Some(time) = cube.axis(Dimension::Time) {
            for dimension in [Dimension::Reference, Dimension::Step] {
                let number = |field: &Field| dimension.mark_of(field).0[0];
                match agreed(time, cube.fields(), number) {
                    Some(numbers) if numbers.iter().all(|number| *number == numbers[0]) => {
                        self.add(dimension.name(), &[], vec![numbers[0]], dimension);
                    }
                    Some(numbers) => self.add(dimension.name(), &[time], numbers, dimension),
                    None => {}
                }
            }
        }
        if let Some(runs) = cube.axis(Dimension::Reference)
            && let Some(steps) = cube.axis(Dimension::Step)
            && runs.marks.len() as u64 * steps.marks.len() as u64 <= limits::LISTED
        {
            let times = runs.marks.iter().flat_map(|run| {
                steps.marks.iter().map(|step| run.0[0] + (step.0[0] * HOUR as f64).round())
            });
            let time = Dimension::Time;
            self.add(time.name(), &[runs, steps], memory::collect(times)?, time);
        }
        Ok(())
    }

    fn add_plane(&mut self, plane: &Plane, dims: &[&'static str]) {
        let (names, units, mapping) = match &plane.surface {
            Surface::Globe => (["latitude", "longitude"], [NORTH, EAST], None),
            Surface::RotatedPole(mapping) => {
                (["grid_latitude", "grid_longitude"], ["degrees"; 2], Some(mapping))
            }
            Surface::Projection(mapping) => {
                (["projection_y_coordinate", "projection_x_coordinate"], ["m"; 2], Some(mapping))
            }
        };
        for (axis, numbers) in [&plane.y, &plane.x].into_iter().enumerate() {
            let letter = ["Y", "X"][axis];
            let attrs = json!({"standard_name": names[axis], "units": units[axis], "axis": letter});
            self.push(Coordinate {
                name: dims[axis].into(),
                dims: vec![(dims[axis], numbers.len() as u64)],
                values: CoordinateValues::Numbers(numbers.clone(), Float64),
                attrs: object(attrs),
            });
        }
        self.all.extend(mapping.map(|mapping| Coordinate {
            name: MAPPING.into(),
            dims: Vec::new(),
            values: CoordinateValues::Numbers(vec![0.0], Int32),
            attrs: mapping.clone(),
        }));
    }

    fn add_points(&mut self, reader: &Reader, cube: &Cube, points: &Points) -> Result<()> {
        let obstacle = match points {
            Points { are_placed: false, .. } => Some("the file does not have them"),
            Points { count, .. } if 2 * count >= limits::LISTED => Some("they are too many"),
            _ => None,
        };
        if let Some(reason) = obstacle {
            self.left_out.push(format!("the points have no latitudes and longitudes: {reason}"));
            return Ok(());
        }
        let field = &cube.variables[0].fields[0].bytes;
        for (name, units) in [("latitude", NORTH), ("longitude", EAST)] {
            let numbers = reader.array(field, &format!("{name}s"), points.count)?;
            self.push(Coordinate {
                name: name.into(),
                dims: vec![(cube.grid.axis_names()[0], points.count)],
                values: CoordinateValues::Numbers(memory::copy(numbers.values())?, Float64),
                attrs: object(json!({"standard_name": name, "units": units})),
            });
        }
        Ok(())
    }
}

/// A number for each position of an axis, if all fields at each position have the same.
fn agreed<'f>(
    axis: &CubeAxis,
    fields: impl Iterator<Item = &'f Field>,
    number: impl Fn(&Field) -> f64,
) -> Option<Vec<f64>> {
    let mut numbers = vec![None; axis.marks.len()];
    for field in fields {
        if *numbers[axis.position_of(field)].get_or_insert(number(field)) != number(field) {
            return None;
        }
    }
    Some(numbers.into_iter().map(|number| number.unwrap_or(f64::NAN)).collect())
}
