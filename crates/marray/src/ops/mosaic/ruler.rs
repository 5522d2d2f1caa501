//! One axis that has the cells of many arrays, each at its coordinate.

use crate::cell::Scalar;
use crate::coords::{AxisCoords, Conversion, Line, SLACK, Values, difference};
use crate::domain::Span;
use crate::{Result, interrupt, limits, memory};

/// Cells of an array that are neighbours on the ruler too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Run {
    /// Their offsets in the array, after any reversal.
    pub own: Span,
    /// The offset of the first on the ruler.
    pub start: i64,
}

/// Where one array lies on a ruler.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Seat {
    pub is_reversed: bool,
    pub runs: Vec<Run>,
}

pub(super) struct Ruler {
    pub coords: AxisCoords,
    /// One for each array.
    pub seats: Vec<Seat>,
}

impl Seat {
    pub fn whole(len: u64, start: i64) -> Self {
        Self {
            is_reversed: false,
            runs: vec![Run { own: Span { lo: 0, hi: len as i64 - 1 }, start }],
        }
    }

    /// The seat of cells that lie at these offsets of the ruler.
    fn at(mut offsets: Vec<i64>) -> Result<Self> {
        let is_reversed = offsets.first() > offsets.last();
        if is_reversed {
            offsets.reverse();
        }
        let mut runs: Vec<Run> = Vec::new();
        for (own, start) in offsets.into_iter().enumerate() {
            interrupt::check_at(own)?;
            match runs.last_mut() {
                Some(run) if run.start + run.own.extent() as i64 == start => run.own.hi += 1,
                _ => memory::push(&mut runs, Run { own: Span::point(own as i64), start })?,
            }
        }
        Ok(Self { is_reversed, runs })
    }
}

impl Ruler {
    /// The even steps of the first line that has some, with gaps where no line has cells.
    /// Fails with the index of a line that is not on those steps.
    pub fn even(lines: &[Line]) -> Result<Result<Self, usize>> {
        let even = lines.iter().find_map(|line| Some((line, line.coords.values.step()?)));
        let Some((model, step)) = even else { return Ok(Err(0)) };
        let mut seats = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            interrupt::check()?;
            let Some(seat) = seat_on_steps(model.coords, step, line)? else {
                return Ok(Err(index));
            };
            memory::push(&mut seats, seat)?;
        }
        let least = seats.iter().map(|seat| seat.runs[0].start).min().unwrap_or(0);
        for seat in &mut seats {
            seat.runs[0].start -= least;
        }
        let values = Values::Regular { first: model.coords.values.at(least as f64), step };
        Ok(Ok(Self { coords: model.coords.with_values(values), seats }))
    }

    /// The distinct coordinates of all lines, in order and without gaps. They fall if the first
    /// line's do, unless they are times. Fails with the index of a line that cannot be converted.
    pub fn listed(lines: &[Line]) -> Result<Result<Self, usize>> {
        let total: u128 = lines.iter().map(|line| u128::from(line.len)).sum();
        limits::check("number of listed coordinates", total, limits::LISTED)?;
        let model = lines[0].coords;
        let origin = model.values.get(0).unwrap_or(Scalar::Int(0));
        let falls =
            !model.is_time() && model.values.at(0.0) > model.values.at(lines[0].last() as f64);
        let mut marks = memory::with_capacity(total as usize)?;
        for (index, line) in lines.iter().enumerate() {
            interrupt::check()?;
            let Some(conversion) = model.conversion_from(line.coords) else {
                return Ok(Err(index));
            };
            let scale = model.time_scale()?;
            for offset in 0..line.len as i64 {
                interrupt::check_at(offset as usize)?;
                let values = &line.coords.values;
                let key = match (values.label(offset), values.get(offset), scale, conversion) {
                    (Some(label), ..) => Some(Key::Label(label)),
                    (_, None, ..) => None,
                    (_, Some(value), Some(to), Conversion::Time { from, .. }) => {
                        to.instant_from(&from, value).map(Key::Instant)
                    }
                    (_, Some(value), Some(scale), _) => scale.instant(value).map(Key::Instant),
                    (_, Some(value), None, _) => conversion.apply(value).map(|value| {
                        let ahead = difference(value, origin);
                        Key::Number(if falls { -ahead } else { ahead })
                    }),
                };
                let Some(key) = key else { return Ok(Err(index)) };
                marks.push(Mark { key, line: index as u32, offset: offset as u32 });
            }
        }
        interrupt::sort_by(&mut marks, |a, b| {
            a.key.partial_cmp(&b.key).unwrap_or(std::cmp::Ordering::Equal)
        })?;

        let mut distinct: Vec<Mark> = Vec::new();
        let mut offsets =
            memory::try_collect(lines.iter().map(|line| memory::filled(0, line.len as usize)))?;
        for (step, mark) in marks.into_iter().enumerate() {
            interrupt::check_at(step)?;
            if !distinct.last().is_some_and(|last| last.is_same_cell(&mark, lines)) {
                memory::push(&mut distinct, mark)?;
            }
            offsets[mark.line as usize][mark.offset as usize] = distinct.len() as i64 - 1;
        }
        let seats = memory::try_collect(offsets.into_iter().map(Seat::at))?;
        Ok(Ok(Self { coords: coords_of(lines, &distinct)?, seats }))
    }
}

/// Where a line lies on the steps of `model`, if its cells are neighbours there.
fn seat_on_steps(model: &AxisCoords, step: f64, line: &Line) -> Result<Option<Seat>> {
    let Some(conversion) = model.conversion_from(line.coords) else { return Ok(None) };
    let Some(origin) = model.values.get(0) else { return Ok(None) };
    let on_ruler = |offset: i64| {
        let found = difference(conversion.apply(line.coords.values.get(offset)?)?, origin) / step;
        ((found - found.round()).abs() <= SLACK && found.abs() < 1e15)
            .then_some(found.round() as i64)
    };
    // An even axis of one cell still says how large that is.
    let is_even = line.coords.values.step().is_some();
    let last = if is_even { line.last().max(1) } else { line.last() };
    let Some((first, end)) = on_ruler(0).zip(on_ruler(last)) else { return Ok(None) };
    let direction = if end < first { -1 } else { 1 };
    let follows =
        |offset: i64| on_ruler(offset).is_some_and(|found| found - first == direction * offset);
    for offset in if is_even { last..=last } else { 1..=last } {
        interrupt::check_at(offset as usize)?;
        if !follows(offset) {
            return Ok(None);
        }
    }
    let start = first.min(first + direction * line.last());
    Ok(Some(Seat { is_reversed: direction < 0 && line.len > 1, ..Seat::whole(line.len, start) }))
}

/// What a coordinate is sorted by.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Key<'a> {
    Number(f64),
    Instant(i128),
    Label(&'a str),
}

/// One cell of one line.
#[derive(Clone, Copy)]
struct Mark<'a> {
    key: Key<'a>,
    line: u32,
    offset: u32,
}

impl Mark<'_> {
    fn is_same_cell(&self, other: &Self, lines: &[Line]) -> bool {
        let (Key::Number(own), Key::Number(theirs)) = (self.key, other.key) else {
            return self.key == other.key;
        };
        let size = |mark: &Self| {
            let line = &lines[mark.line as usize];
            line.cell_size(mark.offset.into())
                .filter(|_| line.coords.units == lines[0].coords.units)
        };
        let least = [size(self), size(other)].into_iter().flatten().reduce(f64::min);
        (own - theirs).abs() <= SLACK * least.unwrap_or(0.0)
    }
}

fn coords_of(lines: &[Line], marks: &[Mark]) -> Result<AxisCoords> {
    let model = lines[0].coords;
    let len = marks.len() as u64;
    if let Some(scale) = model.time_scale()? {
        return model.with_instants(scale, len, |set| {
            for (index, mark) in marks.iter().enumerate() {
                interrupt::check_at(index)?;
                if let Key::Instant(instant) = mark.key {
                    set(index as u64, instant)?;
                }
            }
            Ok(())
        });
    }
    let source = |index: u64| {
        let mark = marks[index as usize];
        (lines[mark.line as usize].coords, i64::from(mark.offset))
    };
    let values = match model.values.are_labels() {
        true => Values::of_labels(len, |index| {
            let (coords, offset) = source(index);
            Ok(coords.values.label(offset).unwrap_or_default().into())
        })?,
        false => Values::of_numbers(len, |index| {
            let (coords, offset) = source(index);
            let conversion = model.conversion_from(coords);
            Ok(conversion.zip(coords.values.get(offset)).and_then(|(how, value)| how.apply(value)))
        })?,
    };
    Ok(model.with_values(values))
}
