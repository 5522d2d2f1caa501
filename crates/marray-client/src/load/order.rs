//! Decides where along an axis the steps of each file go: in order, and none twice.

use std::cmp::Ordering;

use marray::coords::{Line, Role, Values};
use marray::domain::Span;
use marray::{Schema, interrupt};

use super::join::{axis_label, mismatch};
use super::piece::Piece;
use super::steps::{Steps, Trend};
use crate::error::{ClientError, Remedy, Result, Within};

/// An axis that files are joined along.
pub struct Sequence<'a> {
    /// The array that they are appended to.
    pub base: Option<&'a Schema>,
    pub axis: usize,
    /// Whether new steps stay in the order given, whatever their coordinates.
    pub unchecked: bool,
    /// Whether a step that the array has already takes the place of the old one.
    pub replace: bool,
    /// What to put before an error about a file.
    pub context: &'a dyn Fn(usize) -> String,
    /// The path of a file, for a message.
    pub label: &'a dyn Fn(usize) -> String,
}

/// The pieces of files that are to be written.
#[derive(Default)]
pub struct Seating {
    /// Those that replace steps of the array, each with the offset of its first.
    pub replacing: Vec<(Piece, i64)>,
    /// Those that follow each other, after the array if there is one.
    pub new: Vec<Piece>,
}

impl Sequence<'_> {
    /// The pieces are whole files, in the order given.
    pub fn seat(&self, pieces: Vec<Piece>) -> Result<Seating> {
        let mut seating = Seating { new: pieces, ..Seating::default() };
        if self.unchecked && !self.replace {
            return Ok(seating);
        }
        let schemas: Vec<_> = seating.new.iter().map(|piece| piece.schema.clone()).collect();
        let model = self.base.or_else(|| schemas.iter().find(|it| it.line(self.axis).is_some()));
        let Some(model) = model.filter(|model| self.has_places(model, &schemas)) else {
            return match self.replace && self.base.is_some() {
                true => Err(self.nothing_to_match("the array has")),
                false => Ok(seating),
            };
        };
        let old = self.base.map(|base| self.steps(model, base)).transpose()?.flatten();
        self.check_distinct(model, &seating.new)?;
        if let Some(old) = &old {
            for piece in std::mem::take(&mut seating.new) {
                let context = (self.context)(piece.file);
                self.meet(model, old, piece, &mut seating).within(context)?;
            }
        }
        if !self.unchecked {
            seating.new = self.in_order(model, old.as_ref(), seating.new)?;
        }
        Ok(seating)
    }

    /// Whether the coordinates tell one file's steps from another's. They do not if each counts
    /// the time from its own start, as the runs of a scan do, or if they only number bands or members.
    fn has_places(&self, model: &Schema, files: &[Schema]) -> bool {
        let Some(own) = model.coords().axis(self.axis) else { return false };
        if model.role(self.axis).is_none() && !own.values.are_labels() && !self.replace {
            return false;
        }
        let starts_anew = |file: &Schema| {
            let values = file.coords().axis(self.axis).map(|coords| &coords.values);
            matches!(values, Some(Values::Regular { first: 0.0, .. }))
        };
        let is_elapsed = model.role(self.axis) == Some(Role::Time) && !own.is_time();
        !(is_elapsed && !self.replace && files.iter().all(starts_anew))
    }

    fn steps<'s>(&self, model: &Schema, schema: &'s Schema) -> Result<Option<Steps<'s>>> {
        let lines = model.line(self.axis).zip(schema.line(self.axis));
        let Some((ours, theirs)) = lines else { return Ok(None) };
        Ok(Steps::of(ours.coords, Line { is_longitude: ours.is_longitude, ..theirs })?)
    }

    fn steps_of_all<'s>(
        &self,
        model: &Schema,
        pieces: &'s [Piece],
    ) -> Result<Vec<Option<Steps<'s>>>> {
        pieces.iter().map(|piece| self.steps(model, &piece.schema)).collect()
    }

    /// Fails if two files have the same step.
    fn check_distinct(&self, model: &Schema, pieces: &[Piece]) -> Result<()> {
        let all = self.steps_of_all(model, pieces)?.into_iter().zip(pieces);
        let mut all: Vec<_> = all.filter_map(|(steps, piece)| Some((steps?, piece.file))).collect();
        all.sort_by(|(a, _), (b, _)| a.order(a.ends()[0], b, b.ends()[0]));
        for (index, (ours, file)) in all.iter().enumerate() {
            // Those after the first that starts beyond its end start later still.
            for (theirs, other) in all[index + 1..].iter().take_while(|it| ours.may_meet(&it.0)) {
                for offset in 0..=theirs.line.last() {
                    interrupt::check_at(offset as usize)?;
                    if theirs.key(offset).and_then(|key| ours.find(key)).is_none() {
                        continue;
                    }
                    let step = self.step_label(model, theirs, offset);
                    let problem = format!("{step} is also in {}", (self.label)(*file.min(other)));
                    let error = match self.unchecked {
                        true => ClientError::Invalid(problem),
                        false => mismatch(problem),
                    };
                    return Err(error).within((self.context)(*file.max(other)));
                }
            }
        }
        Ok(())
    }

    /// Parts a file into the steps that the array has already, and the new ones.
    fn meet(&self, model: &Schema, old: &Steps, piece: Piece, seating: &mut Seating) -> Result<()> {
        let steps = self.steps(model, &piece.schema)?;
        if steps.is_none() && self.replace {
            return Err(self.nothing_to_match("it has"));
        }
        let Some(steps) = steps.filter(|steps| old.may_meet(steps)) else {
            seating.new.push(piece);
            return Ok(());
        };
        // Offsets in the file, and the one in the array of the first, if that has it.
        let mut runs: Vec<(Span, Option<i64>)> = Vec::new();
        for offset in 0..=steps.line.last() {
            interrupt::check_at(offset as usize)?;
            let seat = steps.key(offset).and_then(|key| old.find(key));
            if seat.is_some() && !self.replace {
                let step = self.step_label(model, &steps, offset);
                return Err(Remedy::ReplaceSteps.error(format!("{step} is there already")));
            }
            match runs.last_mut() {
                Some((run, first)) if first.map(|at| at + run.extent() as i64) == seat => {
                    run.hi = offset;
                }
                _ => runs.push((Span::point(offset), seat)),
            }
        }
        for (run, seat) in runs {
            let part = piece.part(self.axis, run)?;
            match seat {
                Some(seat) => seating.replacing.push((part, seat)),
                None => seating.new.push(part),
            }
        }
        Ok(())
    }

    /// Sorts the pieces, and turns those that run the other way. Labels have no order, and nor have
    /// numbers that a file or the array itself has in none.
    fn in_order(
        &self,
        model: &Schema,
        old: Option<&Steps>,
        pieces: Vec<Piece>,
    ) -> Result<Vec<Piece>> {
        let all = self.steps_of_all(model, &pieces)?;
        let known = || old.into_iter().chain(all.iter().flatten());
        let Some(first) = known().next() else { return Ok(pieces) };
        let is_time = first.line.coords.is_time();
        let has_company = known().count() > 1;
        if has_company && matches!(model.role(self.axis), Some(Role::Time | Role::Z | Role::Y)) {
            self.check_each(model, &all, &pieces)?;
        }
        let is_mixed = known().any(|steps| steps.trend == Trend::Mixed);
        if first.line.coords.values.are_labels() || (is_mixed && !is_time) {
            return Ok(pieces);
        }
        let mut trends = known().map(|steps| steps.trend);
        let falls = match trends.find(|trend| matches!(trend, Trend::Rising | Trend::Falling)) {
            Some(trend) => trend == Trend::Falling,
            None if is_time => false,
            None => known().last().is_some_and(|last| {
                first.order(first.ends()[0], last, last.ends()[0]) == Ordering::Greater
            }),
        };
        let start = |steps: &Steps| steps.ends()[usize::from(falls)];
        let end = |steps: &Steps| steps.ends()[usize::from(!falls)];
        let forwards = |order: Ordering| if falls { order.reverse() } else { order };

        // A file without coordinates keeps its place, and the others are sorted around it.
        let places = (0..all.len()).filter(|&index| all[index].is_some());
        let mut sorted: Vec<_> = places.clone().zip(all.iter().flatten()).collect();
        sorted.sort_by(|(_, a), (_, b)| forwards(a.order(start(a), b, start(b))));
        let mut result = pieces.clone();
        let mut before = old.map(|steps| (steps, "the array".to_string()));
        for (place, (index, steps)) in places.zip(sorted) {
            let file = pieces[index].file;
            if let Some((earlier, name)) = &before
                && forwards(steps.order(start(steps), earlier, end(earlier))).is_le()
            {
                let step = self.step_label(model, steps, start(steps));
                let last = earlier.line.coords.display(end(earlier));
                let problem = format!("{step} would be out of order, as {name} ends at {last}");
                return Err(Remedy::Combine.error(problem)).within((self.context)(file));
            }
            before = Some((steps, (self.label)(file)));
            result[place] = pieces[index].clone();
            if steps.trend == if falls { Trend::Rising } else { Trend::Falling } {
                result[place].reverse(self.axis)?;
            }
        }
        Ok(result)
    }

    /// Fails if a file's own steps are in no order.
    fn check_each(&self, model: &Schema, all: &[Option<Steps>], pieces: &[Piece]) -> Result<()> {
        let is_mixed =
            |steps: &Steps| steps.trend == Trend::Mixed && !steps.line.coords.values.are_labels();
        let Some(index) = all.iter().position(|steps| steps.as_ref().is_some_and(is_mixed)) else {
            return Ok(());
        };
        let label = axis_label(model, self.axis);
        let error = mismatch(format!("its own steps on axis {label} are out of order or repeated"));
        Err(error).within((self.context)(pieces[index].file))
    }

    fn step_label(&self, model: &Schema, steps: &Steps, offset: i64) -> String {
        let at = steps.line.coords.display(offset);
        format!("its step {at} on axis {}", axis_label(model, self.axis))
    }

    fn nothing_to_match(&self, subject: &str) -> ClientError {
        let axis = self.base.map(|base| axis_label(base, self.axis)).unwrap_or_default();
        ClientError::Invalid(format!(
            "{subject} no coordinates on axis {axis} that tell which steps to replace"
        ))
    }
}
