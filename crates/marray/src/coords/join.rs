//! The coordinates of an array that is made of parts. Each cell keeps the one that it came with.

use super::values::{NumberList, difference};
use super::{Auxiliary, AxisCoords, Conversion, Coords, Values};
use crate::domain::{Domain, Region, Span};
use crate::doubt::{self, Doubt};
use crate::{Result, interrupt, limits};

/// How near to an even step a number must lie to count as on it, in steps.
const ROUNDING: f64 = 1e-6;

/// The coordinates of a part, and where it lies in the whole.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// With its axes in the order of the whole.
    pub coords: &'a Coords,
    /// In the positions of the whole.
    pub bounds: &'a Region,
}

/// A box of a list's cells, and the coordinates that they bring.
struct Patch<'a> {
    coords: &'a AxisCoords,
    conversion: Option<Conversion>,
    /// In offsets. A list along one axis has one row.
    rows: Span,
    columns: Span,
}

impl Patch<'_> {
    /// Calls `visit` with the index of each cell in a list of so many columns, and in the patch.
    fn each(&self, columns: u64, mut visit: impl FnMut(u64, i64) -> Result<()>) -> Result<()> {
        let mut own = 0;
        for row in self.rows.lo..=self.rows.hi {
            for column in self.columns.lo..=self.columns.hi {
                interrupt::check_at(own as usize)?;
                visit(row as u64 * columns + column as u64, own)?;
                own += 1;
            }
        }
        interrupt::check()
    }
}

impl Coords {
    /// Takes in the coordinates that parts of an array over `domain` bring. A part adds nothing
    /// along an axis on which `is_new` is false for its bounds.
    pub fn join(
        &mut self,
        domain: &Domain,
        parts: &[Part],
        is_new: impl Fn(usize, Span) -> bool,
    ) -> Result<()> {
        let bounds = domain.bounds();
        let offsets =
            |part: &Part, axis: usize| part.bounds[axis].shifted(-i128::from(bounds[axis].lo));
        for axis in 0..bounds.len() {
            let Some(own) = self.axis(axis) else { continue };
            let mut patches = Vec::new();
            for part in parts.iter().filter(|part| is_new(axis, part.bounds[axis])) {
                interrupt::check()?;
                let Some(coords) = part.coords.axis(axis) else { continue };
                let conversion = own.conversion_from(coords);
                patches.push(Patch {
                    coords,
                    conversion,
                    rows: Span::point(0),
                    columns: offsets(part, axis),
                });
            }
            let joined =
                joined(own, [1, bounds[axis].extent()], &patches, &domain.axis_label(axis))?;
            self.set_axis(axis, joined);
        }

        for own in std::mem::take(&mut self.auxiliary) {
            let mut patches = Vec::new();
            let mut holds = true;
            for part in parts {
                interrupt::check()?;
                let theirs = part.coords.auxiliary.iter().find(|theirs| theirs.is_namesake(&own));
                // A part with no coordinates at all is a patch, which leaves the scalars as they are.
                holds &= !own.is_scalar() || theirs == Some(&own) || part.coords.is_empty();
                let Some(theirs) = theirs else { continue };
                let has_news = own.axes.iter().any(|&axis| is_new(axis, part.bounds[axis]));
                let Some(conversion) = own.coords.conversion_from(&theirs.coords) else { continue };
                if has_news && theirs.axes == own.axes {
                    let [rows, columns] = two(&own, Span::point(0), |axis| offsets(part, axis));
                    patches.push(Patch {
                        coords: &theirs.coords,
                        conversion: Some(conversion),
                        rows,
                        columns,
                    });
                }
            }
            let shape = two(&own, 1, |axis| bounds[axis].extent());
            if holds && let Some(coords) = joined(&own.coords, shape, &patches, &own.name)? {
                self.auxiliary.push(Auxiliary { coords, ..own });
            }
        }
        Ok(())
    }
}

/// Something for the rows and the columns of an auxiliary coordinate's list.
fn two<T: Copy>(auxiliary: &Auxiliary, single: T, of_axis: impl Fn(usize) -> T) -> [T; 2] {
    match auxiliary.axes[..] {
        [rows, columns] => [of_axis(rows), of_axis(columns)],
        [columns] => [single, of_axis(columns)],
        _ => [single, single],
    }
}

/// `own`, with each patch in its place. `None` if that would be too long a list.
fn joined(
    own: &AxisCoords,
    shape: [u64; 2],
    patches: &[Patch],
    axis: &str,
) -> Result<Option<AxisCoords>> {
    let mut is_changed = false;
    for patch in patches {
        is_changed = is_changed || !continues(own, patch)?;
    }
    if !is_changed {
        return Ok(Some(own.clone()));
    }
    let len = shape[0] * shape[1];
    if len > if own.values.are_labels() { limits::LABELS } else { limits::LISTED } {
        return Ok(None);
    }

    // Which patch each cell takes its coordinate from is settled first, since later ones win.
    let mut sources = crate::memory::filled(Source::Own, len as usize)?;
    let mut lost = None;
    for (number, patch) in patches.iter().enumerate() {
        patch.each(shape[1], |index, offset| {
            let values = &patch.coords.values;
            let converts = match (values.get(offset), patch.conversion) {
                (None, _) if values.label(offset).is_none() => return Ok(()),
                (Some(number), Some(how)) => how.is_linear() || how.apply(number).is_some(),
                (_, how) => how.is_some(),
            };
            if !converts {
                lost.get_or_insert((patch, offset));
            }
            let source = Source::Patch { number: number as u32, offset: offset as u32 };
            sources[index as usize] = if converts { source } else { Source::Lost };
            Ok(())
        })?;
    }
    if let Some((patch, offset)) = lost {
        doubt::report(|| unconvertible(own, patch.coords, offset, axis))?;
    }
    let joined = listed(own, patches, &sources)?;
    Ok(Some(joined).filter(|joined| joined.values.is_any_known()))
}

#[derive(Clone, Copy)]
enum Source {
    Own,
    Patch {
        number: u32,
        offset: u32,
    },
    /// The cell came with a coordinate that the axis cannot hold.
    Lost,
}

fn listed(own: &AxisCoords, patches: &[Patch], sources: &[Source]) -> Result<AxisCoords> {
    let len = sources.len() as u64;
    let find = |index: u64| match sources[index as usize] {
        Source::Own => Some((&own.values, index as i64, Conversion::Same)),
        Source::Patch { number, offset } => {
            let patch = &patches[number as usize];
            Some((&patch.coords.values, offset.into(), patch.conversion?))
        }
        Source::Lost => None,
    };
    if own.values.are_labels() {
        let label = |index| find(index).and_then(|(values, offset, _)| values.label(offset));
        let labels = Values::of_labels(len, |index| Ok(label(index).unwrap_or_default().into()))?;
        return Ok(own.with_values(labels));
    }
    let is_converted = |patch: &Patch| matches!(patch.conversion, Some(Conversion::Time { .. }));
    if let Ok(Some(scale)) = own.time_scale()
        && patches.iter().any(is_converted)
    {
        let instant = |index| match find(index)? {
            (values, offset, Conversion::Time { from, .. }) => {
                scale.instant_from(&from, values.get(offset)?)
            }
            (values, offset, _) => scale.instant(values.get(offset)?),
        };
        return own.with_instants(scale, len, |set| {
            for index in 0..len {
                interrupt::check_at(index as usize)?;
                instant(index).map_or(Ok(()), |instant| set(index, instant))?;
            }
            Ok(())
        });
    }
    let mut list = NumberList::unknown(len)?;
    for index in 0..len {
        interrupt::check_at(index as usize)?;
        list.set(
            index,
            find(index).and_then(|(values, offset, how)| how.apply(values.get(offset)?)),
        )?;
    }
    Ok(own.with_values(list.finish()))
}

/// Whether even steps of `own` give the patch's cells the coordinates that they have anyway.
fn continues(own: &AxisCoords, patch: &Patch) -> Result<bool> {
    let Some(step) = own.values.step() else { return Ok(false) };
    let Some(conversion) = patch.conversion else { return Ok(false) };
    let scale = own.time_scale().unwrap_or(None);
    let agrees = |offset: i64| {
        let Some(theirs) = patch.coords.values.get(offset) else { return true };
        let Some(expected) = own.values.get(patch.columns.lo + offset) else { return false };
        match (scale, conversion) {
            (Some(to), Conversion::Time { from, .. }) => {
                to.instant_from(&from, theirs) == to.instant(expected)
            }
            (Some(scale), _) => scale.instant(theirs) == scale.instant(expected),
            _ => conversion
                .apply(theirs)
                .is_some_and(|found| difference(found, expected).abs() <= step.abs() * ROUNDING),
        }
    };
    let last = patch.columns.hi - patch.columns.lo;
    let is_even = patch.coords.values.step().is_some();
    if is_even && conversion.is_linear() {
        return Ok(agrees(0) && agrees(last));
    }
    for offset in 0..=last {
        interrupt::check_at(offset as usize)?;
        if !agrees(offset) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn unconvertible(own: &AxisCoords, theirs: &AxisCoords, offset: i64, axis: &str) -> Doubt {
    let meaning = |coords: &AxisCoords| {
        let units = coords.units.as_deref().unwrap_or("no units");
        coords.calendar.as_ref().map_or(units.into(), |calendar| format!("{units}, {calendar}"))
    };
    Doubt {
        problem: format!(
            "coordinate {} ({}) cannot be joined to axis {axis} ({})",
            theirs.display(offset),
            meaning(theirs),
            meaning(own)
        ),
        cure: "Its cell is left without a coordinate. Give both arrays like coordinates with \
               md_with_coords, or leave that cell out with md_sel."
            .into(),
    }
}
