//! Gives each slice its place in one array.

use marray::coords::Coords;
use marray::domain::Domain;
use marray::{Error, Result, interrupt, memory};
use serde_json::Value;

use super::line::Line;
use super::repeats::{self, Axis, Repeats};
use super::slice::{Plane, Slice};
use super::space;
use crate::fault::{domain, unsupported};

pub struct Volume {
    pub domain: Domain,
    pub coords: Coords,
    pub crs: Option<Value>,
    /// The slice at each place on the axes before y and x, with the last fastest.
    pub table: Vec<Option<usize>>,
    pub notice: Option<String>,
}

impl Volume {
    /// Of slices that have `shape`, and come in the order of their files and frames.
    pub fn of(slices: &[Slice], shape: [usize; 2]) -> Result<Self> {
        let is_one_file = slices[0].file == slices[slices.len() - 1].file;
        match Self::placed(slices, shape) {
            // The frames of one file are still in an order that its writer chose.
            Err(Error::Unsupported(obstacle)) if is_one_file => {
                let notice = format!("its frames have no place, since it has {obstacle}");
                let plane = &slices[0].plane;
                let is_shared = slices.iter().all(|slice| slice.plane.spacing == plane.spacing);
                let plane = if is_shared { plane } else { &Plane::default() };
                Self::new(by_number(slices)?, plane, None, shape, Some(notice))
            }
            other => other,
        }
    }

    fn placed(slices: &[Slice], shape: [usize; 2]) -> Result<Self> {
        let plane = &slices[0].plane;
        if !slices.iter().all(|slice| slice.plane.is_like(plane)) {
            return Err(unsupported("slices that differ in direction or in the size of pixels"));
        }
        if let Some(line) = Line::through(slices)? {
            let mut repeats = repeats::arrange(slices, &line.stops, line.distances.len())?;
            if line.distances.len() > 1 {
                repeats.axes.push(Axis { name: "z", len: line.distances.len(), coords: None });
            }
            return Self::new(repeats, plane, Some(&line), shape, line.unevenness());
        }
        if slices.iter().any(|slice| slice.position.is_some() && plane.directions.is_some()) {
            return Err(unsupported("slices of which only some have a position"));
        }
        if slices.iter().any(|slice| slice.file != slices[0].file) {
            let notice = "its images have no positions, and are in the order of their numbers";
            return Self::new(by_number(slices)?, plane, None, shape, Some(notice.into()));
        }
        let is_film = slices.windows(2).all(|pair| pair[0].marks.delay < pair[1].marks.delay);
        let repeats = match is_film {
            true => repeats::arrange(slices, &memory::filled(0, slices.len())?, 1)?,
            false => by_number(slices)?,
        };
        Self::new(repeats, plane, None, shape, None)
    }

    fn new(
        repeats: Repeats,
        plane: &Plane,
        line: Option<&Line>,
        [rows, columns]: [usize; 2],
        notice: Option<String>,
    ) -> Result<Self> {
        let Repeats { axes, table } = repeats;
        let names: Vec<_> = axes.iter().map(|axis| axis.name).chain(["y", "x"]).collect();
        let lens = axes.iter().map(|axis| axis.len).chain([rows, columns]);
        let shape: Vec<_> = lens.map(|len| len as u64).collect();
        let mut coords = Coords::default();
        for (index, axis) in axes.into_iter().enumerate() {
            coords.set_axis(index, axis.coords);
        }
        let crs = space::place(plane, line, shape.len(), &mut coords)?;
        Ok(Self { domain: domain(&shape, &names)?, coords, crs, table, notice })
    }
}

/// One axis, in the order of the files' instance numbers and then of their frames.
fn by_number(slices: &[Slice]) -> Result<Repeats> {
    let number = |slice: usize| slices[slice].marks.instance.unwrap_or(f64::INFINITY);
    let mut order = memory::collect(0..slices.len())?;
    interrupt::sort_by(&mut order, |&a, &b| number(a).total_cmp(&number(b)).then(a.cmp(&b)))?;
    let axis = Axis { name: "frame", len: slices.len(), coords: None };
    let axes = if slices.len() > 1 { vec![axis] } else { Vec::new() };
    Ok(Repeats { axes, table: memory::collect(order.into_iter().map(Some))? })
}
