//! Divides a block into patches: large ones where a polynomial follows the mapping, and small ones
//! with exact places where it bends sharply, jumps or ends.

use super::mapping::Mapping;
use super::outline::outlines;
use super::patch::{Centre, Patch, Places, Rect, Smooth, box_around, corners_of, lattice, snapped};
use crate::Result;
use crate::domain::Span;
use crate::place::grid::{Point, is_somewhere};

/// A patch that is not smooth is divided until no side is longer.
const EXACT_SIDE: u64 = 8;
/// How far a polynomial may be off, in cells of the finer grid.
const TOLERANCE: f64 = 1e-4;
/// The same for outlines. Where two patches disagree, a sliver counts twice or not at all.
const OUTLINE_TOLERANCE: f64 = 1e-5;
/// A kernel is widened if the source has more cells than this for each of the result, as in GDAL.
const LEAST_WIDENING: f64 = 1.0 / 0.95;

enum Finding {
    Smooth(Box<Smooth>),
    Outside,
    Rough,
}

pub(super) fn patches(mapping: &Mapping, block: Rect) -> Result<Vec<Patch>> {
    let mut patches = Vec::new();
    let mut stack = vec![block];
    while let Some(cells) = stack.pop() {
        let places = match examine(mapping, cells)? {
            Finding::Outside => continue,
            Finding::Smooth(smooth) => Places::Smooth(*smooth),
            Finding::Rough if cells.iter().any(|span| span.extent() > EXACT_SIDE) => {
                let [rows, columns] = cells.map(halves);
                stack.extend(
                    rows.iter().flat_map(|&rows| columns.iter().map(move |&it| [rows, it])),
                );
                continue;
            }
            Finding::Rough if mapping.method.is_by_area() => {
                Places::Outlines(outlines(mapping, cells)?)
            }
            Finding::Rough => Places::Centres(centres(mapping, cells)?),
        };
        patches.push(Patch { cells, places });
    }
    Ok(patches)
}

fn halves(span: Span) -> Vec<Span> {
    let middle = span.lo.midpoint(span.hi);
    match span.extent() > EXACT_SIDE {
        true => vec![Span { hi: middle, ..span }, Span { lo: middle + 1, ..span }],
        false => vec![span],
    }
}

/// Fits a polynomial to three by three points, and tests it on the sixteen between them.
fn examine(mapping: &Mapping, cells: Rect) -> Result<Finding> {
    if mapping.target.is_curvilinear() {
        return Ok(Finding::Rough);
    }
    let corners = corners_of(cells);
    let samples = lattice(corners, [4; 2]);
    let images = mapping.exact(samples.clone())?;
    if !images.iter().all(|&image| is_somewhere(image)) {
        let is_void = !images.iter().any(|&image| is_somewhere(image));
        let is_outside = is_void && mapping.footprint()?.is_far_from(cells);
        return Ok(if is_outside { Finding::Outside } else { Finding::Rough });
    }
    let fitted = [0, 10, 20].map(|row| [0, 2, 4].map(|column| images[row + column]));
    let mut smooth = Smooth { corners, images: fitted, widening: [1.0; 2] };
    let mut error = [0.0_f64; 2];
    for (&sample, image) in samples.iter().zip(&images) {
        let guess = smooth.at(sample);
        error = [0, 1].map(|i| error[i].max((guess[i] - image[i]).abs()));
    }

    let [low, high] = box_around(&images);
    let margin = [0, 1].map(|i| 8.0 * error[i] + (high[i] - low[i]) / 8.0);
    let reached = [[0, 1].map(|i| low[i] - margin[i]), [0, 1].map(|i| high[i] + margin[i])];
    if !mapping.ground.touches(reached) && !mapping.footprint()?.has_landmark_in(cells) {
        return Ok(Finding::Outside);
    }

    // The steps in the source from one row of the result to the next, and from one column.
    let step = |axis: usize, [from, to]: [usize; 2]| {
        [0, 1].map(|i| (images[to][i] - images[from][i]) / cells[axis].extent() as f64)
    };
    let steps = [step(0, [2, 22]), step(1, [10, 14])];
    let tolerance = if mapping.method.is_by_area() { OUTLINE_TOLERANCE } else { TOLERANCE };
    let is_close = |i: usize| {
        let rounding = 8.0 * f64::EPSILON * low[i].abs().max(high[i].abs());
        error[i] <= tolerance * steps[0][i].hypot(steps[1][i]).min(1.0) + rounding
    };
    let is_smooth = is_close(0)
        && is_close(1)
        && mapping.parts == [1; 2]
        && mapping.source.is_smooth_between(low, high)
        && mapping.target.is_smooth_between(corners[0], corners[1]);
    smooth.widening = widening(mapping, steps);
    Ok(if is_smooth { Finding::Smooth(Box::new(smooth)) } else { Finding::Rough })
}

/// The exact centres of some cells. Each learns its size from its neighbours.
fn centres(mapping: &Mapping, cells: Rect) -> Result<Vec<Centre>> {
    let around = [cells.map(|span| span.lo as f64 - 1.0), cells.map(|span| span.hi as f64 + 1.0)];
    let [rows, columns] = cells.map(|span| span.extent() as usize);
    let images = mapping.exact(lattice(around, [rows + 1, columns + 1]))?;
    let centre = |index: usize| {
        // One of the two neighbours may be beyond a jump, or nowhere.
        let step = |stride: usize| {
            let steps = [index - stride, index + stride]
                .map(|next| mapping.ground.step(images[index], images[next]));
            let known = steps.into_iter().filter(|&step| is_somewhere(step));
            let length = |step: &Point| step[0].hypot(step[1]);
            known.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default()
        };
        let widening = widening(mapping, [step(columns + 2), step(1)]);
        Centre { at: images[index].map(snapped), widening }
    };
    let indexes = (1..=rows).flat_map(|row| (1..=columns).map(move |it| row * (columns + 2) + it));
    Ok(indexes.map(centre).collect())
}

/// By how much a kernel grows for a cell with these two sides, so that it skips no source cell.
fn widening(mapping: &Mapping, [down, across]: [Point; 2]) -> [f64; 2] {
    let sizes = [0, 1].map(|i| snapped(down[i].hypot(across[i])));
    let radius = mapping.method.radius();
    if radius < 1.0 || sizes.iter().all(|&size| size <= LEAST_WIDENING) {
        return [1.0; 2];
    }
    let shape = mapping.ground.shape.map(|len| len as f64);
    // No kernel goes more than once round the globe.
    let widest = [shape[0], if mapping.ground.wraps { shape[1] / 2.0 / radius } else { shape[1] }];
    [0, 1].map(|i| sizes[i].min(widest[i]).max(1.0))
}
