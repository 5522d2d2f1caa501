//! Slices at the same position, which further axes tell apart: echoes, times and the like.

use std::cmp::Ordering;

use marray::coords::{AxisCoords, Values};
use marray::{Error, Result, interrupt, memory};

use super::MOST_SLICES;
use super::line::even_step;
use super::slice::{COMPONENTS, Marks, Slice};
use crate::fault::{size, unsupported};

type Mark = fn(&Marks) -> Option<f64>;

const SEGMENT: &str = "segment";
const COMPONENT: &str = "component";
/// The marks that can make an axis, with its name and its units.
const KINDS: [(&str, Option<&str>, Mark); 5] = [
    (SEGMENT, None, |marks| marks.segment),
    (COMPONENT, None, |marks| marks.component),
    // With units of time, these two would be taken for the time of a scan.
    ("echo", None, |marks| marks.echo_time),
    ("inversion", None, |marks| marks.inversion_time),
    ("b_value", Some("s/mm2"), |marks| marks.b_value),
];
/// What orders the slices that are still alike, with the most telling first.
const SEQUENCE: [Mark; 5] = [
    |marks| marks.temporal_position,
    |marks| marks.delay,
    |marks| marks.clock,
    |marks| marks.acquisition,
    |marks| marks.instance,
];

/// An axis before those of space.
pub struct Axis {
    pub name: &'static str,
    pub len: usize,
    pub coords: Option<AxisCoords>,
}

/// Slices on a grid of further axes and of positions.
pub struct Repeats {
    pub axes: Vec<Axis>,
    /// The slice at each place, with the position fastest. A segment has none where it is empty.
    pub table: Vec<Option<usize>>,
}

/// `stops` has the position of each slice, of which there are `positions`.
pub fn arrange(slices: &[Slice], stops: &[usize], positions: usize) -> Result<Repeats> {
    let mut axes = Vec::new();
    let mut places = memory::copy(stops)?;
    let mut count = positions;
    for (name, units, mark) in KINDS {
        let Some(values) = distinct(slices, mark)? else { continue };
        let is_sparse = name == SEGMENT;
        if values.len() < 2 || (!is_sparse && values.len() * count > slices.len()) {
            continue;
        }
        let finer_count = size([values.len() as u64, count as u64], 16 * MOST_SLICES as u64)?;
        let rank = |slice: &Slice| values.partition_point(|&v| Some(v) < mark(&slice.marks));
        let finer = slices.iter().zip(&places).map(|(slice, place)| rank(slice) * count + place);
        let finer = memory::collect(finer)?;
        let [least, most] = occupancy(&finer, finer_count as usize)?;
        if is_sparse || least == most {
            places = finer;
            count = finer_count as usize;
            let coords = AxisCoords::in_units(listed(name, &values)?, units.map(Into::into), None);
            axes.insert(0, Axis { name, len: values.len(), coords: Some(coords) });
        }
    }
    let [least, most] = occupancy(&places, count)?;
    let is_segmented = axes.iter().any(|axis| axis.name == SEGMENT);
    if least != most && !(is_segmented && most == 1) {
        return Err(unsupported(format_args!(
            "{most} slices at one position and {least} at another: some are missing, or belong to \
             another scan"
        )));
    }
    let table = in_sequence(slices, &places, count, most)?;
    if most > 1 {
        axes.insert(0, time_axis(slices, table.iter().step_by(count).flatten())?);
    }
    Ok(Repeats { axes, table })
}

/// The values of a mark in rising order, if every slice has one.
fn distinct(slices: &[Slice], mark: Mark) -> Result<Option<Vec<f64>>> {
    let mut values = memory::collect(slices.iter().map_while(|slice| mark(&slice.marks)))?;
    if values.len() < slices.len() {
        return Ok(None);
    }
    interrupt::sort_by(&mut values, f64::total_cmp)?;
    values.dedup();
    Ok(Some(values))
}

fn listed(name: &str, values: &[f64]) -> Result<Values> {
    let len = values.len() as u64;
    let label = |index: u64| COMPONENTS[values[index as usize] as usize][0].to_lowercase().into();
    match name {
        COMPONENT => Values::of_labels(len, |index| Ok(label(index))),
        _ => Values::list(len, |index| Ok(values[index as usize])),
    }
}

/// The least and the most slices at any of `count` places.
fn occupancy(places: &[usize], count: usize) -> Result<[usize; 2]> {
    let mut tally = memory::filled(0, count)?;
    places.iter().for_each(|&place| tally[place] += 1);
    Ok([tally.iter().min(), tally.iter().max()].map(|slices| slices.copied().unwrap_or(0)))
}

/// The table in which the slices of each place follow each other on a first axis of length `turns`.
fn in_sequence(
    slices: &[Slice],
    places: &[usize],
    count: usize,
    turns: usize,
) -> Result<Vec<Option<usize>>> {
    let compare = |a: usize, b: usize| {
        let by = |mark: &Mark| mark(&slices[a].marks).partial_cmp(&mark(&slices[b].marks));
        let first_difference = SEQUENCE.iter().filter_map(by).find(|order| order.is_ne());
        places[a].cmp(&places[b]).then(first_difference.unwrap_or(Ordering::Equal))
    };
    let mut order = memory::collect(0..slices.len())?;
    interrupt::sort_by(&mut order, |&a, &b| compare(a, b).then(a.cmp(&b)))?;
    let mut table = memory::filled(None, count * turns)?;
    for alike in order.chunk_by(|&a, &b| places[a] == places[b]) {
        // Within a file the order of the frames decides. The names of files mean nothing.
        let is_tie = |pair: &[usize]| {
            compare(pair[0], pair[1]).is_eq() && slices[pair[0]].file != slices[pair[1]].file
        };
        if alike.windows(2).any(is_tie) {
            return Err(indistinct());
        }
        for (turn, &slice) in alike.iter().enumerate() {
            table[turn * count + places[slice]] = Some(slice);
        }
    }
    Ok(table)
}

fn indistinct() -> Error {
    unsupported("two slices at one position that no time, echo or instance number tells apart")
}

/// The axis along these slices: `t` if each has a later time, and otherwise `volume`.
fn time_axis<'a>(slices: &[Slice], turns: impl Iterator<Item = &'a usize>) -> Result<Axis> {
    let turns = memory::collect(turns.map(|&slice| &slices[slice].marks))?;
    let len = turns.len();
    // The time of day is given from the first, since it would help to find the patient.
    let start = turns[0].clock.unwrap_or(0.0);
    let elapsed = |marks: &&Marks| marks.clock.map(|clock| ((clock - start) * 1e4).round() / 1e4);
    let delays = memory::collect(turns.iter().map_while(|marks| marks.delay))?;
    for times in [delays, memory::collect(turns.iter().map_while(elapsed))?] {
        if times.len() == len && times.is_sorted_by(|a, b| a < b) && times[len - 1].is_finite() {
            let values = match even_step(&times, 0.0) {
                Some(step) => Values::Regular { first: times[0], step },
                None => Values::list(len as u64, |turn| Ok(times[turn as usize]))?,
            };
            let coords = AxisCoords::in_units(values, Some("s".into()), None);
            return Ok(Axis { name: "t", len, coords: Some(coords) });
        }
    }
    Ok(Axis { name: "volume", len, coords: None })
}
