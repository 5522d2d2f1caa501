//! The axes of member, time and level that some variables share, and the place of a field on them.

use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use marray::{Error, Result, interrupt};

use super::field::Field;
use super::grid::Grid;
use super::index::GribVariable;
use super::level;
use super::times::HOUR;

/// How the times of forecasts are laid out.
#[derive(Clone, Copy, PartialEq)]
pub enum TimeAxes {
    Valid,
    RunAndStep,
}

/// A way in which the fields of a variable can differ.
#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    Member,
    Reference,
    Step,
    Time,
    Level,
}

/// A place along a dimension: one number twice, or the two surfaces of a layer.
#[derive(Clone, Copy, PartialEq)]
pub struct Mark(pub [f64; 2]);

impl Eq for Mark {}

impl Ord for Mark {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Mark {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Dimension {
    pub fn name(self) -> &'static str {
        match self {
            Self::Member => "member",
            Self::Reference => "reference_time",
            Self::Step => "step",
            Self::Time => "time",
            Self::Level => "level",
        }
    }

    /// Steps are in hours.
    pub fn mark_of(self, field: &Field) -> Mark {
        let times = field.times;
        let number = match self {
            Self::Member => field.member.unwrap_or(0) as f64,
            Self::Reference => times.reference as f64,
            Self::Step => (times.valid - times.reference) as f64 / HOUR as f64,
            Self::Time => times.valid as f64,
            Self::Level => return Mark(field.level),
        };
        Mark([number; 2])
    }

    pub fn varies_in(self, variable: &GribVariable) -> bool {
        let first = self.mark_of(&variable.fields[0]);
        variable.fields.iter().any(|field| self.mark_of(field) != first)
    }

    /// What the marks of a variable count, unless it has none.
    fn scale_of(self, variable: &GribVariable) -> Option<&str> {
        match self {
            Self::Member => variable.fields[0].member.map(|_| ""),
            Self::Level => Some(variable.level_type()),
            _ => Some(""),
        }
    }
}

/// An axis, or with one mark a scalar coordinate.
pub struct CubeAxis {
    pub dimension: Dimension,
    pub marks: Vec<Mark>,
}

impl CubeAxis {
    pub fn is_scalar(&self) -> bool {
        self.marks.len() == 1
    }

    pub fn position_of(&self, field: &Field) -> usize {
        let wanted = self.dimension.mark_of(field);
        let is_descending = self.marks.first() > self.marks.last();
        let is_before = |mark: &Mark| if is_descending { *mark > wanted } else { *mark < wanted };
        self.marks.partition_point(is_before)
    }
}

pub struct Cube<'i> {
    pub variables: &'i [&'i GribVariable],
    /// In their order, before those of the grid.
    pub axes: Vec<CubeAxis>,
    pub grid: &'i Rc<Grid>,
}

impl<'i> Cube<'i> {
    /// The axes have each mark that any of the variables has.
    pub fn of(variables: &'i [&'i GribVariable], time_axes: Option<TimeAxes>) -> Result<Self> {
        let grid = &variables[0].grid;
        if let Some(other) = variables.iter().find(|other| !Rc::ptr_eq(grid, &other.grid)) {
            return Err(unlike("grids", variables[0], other));
        }
        let times: &[_] = match settle(variables, time_axes)? {
            TimeAxes::Valid => &[Dimension::Time],
            TimeAxes::RunAndStep => &[Dimension::Reference, Dimension::Step],
        };
        let mut axes = Vec::new();
        for &dimension in [&[Dimension::Member], times, &[Dimension::Level]].concat().iter() {
            interrupt::check()?;
            axes.extend(shared_axis(variables, dimension)?);
        }
        Ok(Self { variables, axes, grid })
    }

    pub fn axis(&self, dimension: Dimension) -> Option<&CubeAxis> {
        self.axes.iter().find(|axis| axis.dimension == dimension)
    }

    /// Those that are axes of the array.
    pub fn long_axes(&self) -> impl Iterator<Item = &CubeAxis> {
        self.axes.iter().filter(|axis| !axis.is_scalar())
    }

    pub fn axis_names(&self) -> Vec<&'static str> {
        let own = self.long_axes().map(|axis| axis.dimension.name());
        own.chain(self.grid.axis_names().iter().copied()).collect()
    }

    pub fn shape(&self) -> Vec<u64> {
        self.long_axes().map(|axis| axis.marks.len() as u64).chain(self.grid.shape()).collect()
    }

    pub fn fields(&self) -> impl Iterator<Item = &'i Field> + use<'i> {
        self.variables.iter().flat_map(|variable| &variable.fields)
    }
}

fn unlike(what: &str, first: &GribVariable, second: &GribVariable) -> Error {
    let [first, second] = [&first.name, &second.name];
    Error::Argument(format!("variables with different {what} cannot be bands: {first}, {second}"))
}

/// `None` if the variables lack the dimension, or each have a level or member of their own.
fn shared_axis(variables: &[&GribVariable], dimension: Dimension) -> Result<Option<CubeAxis>> {
    let first = variables[0];
    let varies = variables.iter().any(|variable| dimension.varies_in(variable));
    let scale = dimension.scale_of(first);
    match variables.iter().find(|other| dimension.scale_of(other) != scale) {
        Some(other) if varies => {
            return Err(unlike(&format!("{}s", dimension.name()), first, other));
        }
        None if scale.is_some() => {}
        _ => return Ok(None),
    }
    let fields = variables.iter().flat_map(|variable| &variable.fields);
    let marks: BTreeSet<_> = fields.map(|field| dimension.mark_of(field)).collect();
    let mut marks = Vec::from_iter(marks);
    let is_time = !matches!(dimension, Dimension::Member | Dimension::Level);
    if !is_time && !varies && marks.len() > 1 {
        return Ok(None);
    }
    if dimension == Dimension::Level {
        if !varies && !level::is_telling(first.level_type(), marks[0].0) {
            return Ok(None);
        }
        if level::is_descending(first.level_type()) {
            marks.reverse();
        }
    }
    Ok(Some(CubeAxis { dimension, marks }))
}

/// Several runs with several steps have an axis for each, unless they only fill in the series of
/// another variable, as the sums of a reanalysis do.
fn settle(variables: &[&GribVariable], wanted: Option<TimeAxes>) -> Result<TimeAxes> {
    let overlapping = variables.iter().find(|variable| has_overlapping_runs(variable));
    match (wanted, overlapping) {
        (Some(TimeAxes::Valid), Some(variable)) => {
            return Err(Error::Argument(format!(
                "option \"time\" cannot be \"valid\": variable {} has a time in several runs",
                variable.name
            )));
        }
        (Some(wanted), _) => return Ok(wanted),
        (None, Some(_)) => return Ok(TimeAxes::RunAndStep),
        (None, None) => {}
    }
    let mut in_series = HashSet::new();
    let mut in_others = HashSet::new();
    for variable in variables {
        let times = if is_series(variable) { &mut in_series } else { &mut in_others };
        times.extend(variable.fields.iter().map(|field| field.times.valid));
    }
    Ok(if in_others.is_subset(&in_series) { TimeAxes::Valid } else { TimeAxes::RunAndStep })
}

fn has_overlapping_runs(variable: &GribVariable) -> bool {
    !decides(variable, |field| [field.times.valid, field.times.reference])
}

/// Whether it is one run, or has one step of each.
fn is_series(variable: &GribVariable) -> bool {
    !Dimension::Reference.varies_in(variable)
        || decides(variable, |field| [field.times.reference, field.times.valid])
}

/// Whether all fields that share the first number of their pair share the second too.
fn decides(variable: &GribVariable, pair: impl Fn(&Field) -> [i64; 2]) -> bool {
    let mut seen = HashMap::new();
    let mut pairs = variable.fields.iter().map(pair);
    pairs.all(|[first, second]| *seen.entry(first).or_insert(second) == second)
}
