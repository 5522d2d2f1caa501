//! Walks a box through two buffers at once, a row at a time.

use super::{PerAxis, Region};

/// Where the cells of a box lie in a buffer.
#[derive(Debug, Clone)]
pub struct Placement {
    /// The index of the cell at the box's low corner.
    pub start: usize,
    /// The distance between neighbours along each axis of the box; 0 repeats a cell.
    pub strides: PerAxis<isize>,
}

impl Placement {
    /// The place of `part` in a dense buffer over `frame`.
    pub fn within(frame: &Region, part: &Region) -> Self {
        let mut strides: PerAxis<isize> = frame.iter().map(|_| 0).collect();
        let mut start = 0;
        let mut stride = 1;
        for axis in (0..frame.len()).rev() {
            strides[axis] = stride as isize;
            start += part[axis].lo.abs_diff(frame[axis].lo) as usize * stride;
            stride *= frame[axis].extent() as usize;
        }
        Self { start, strides }
    }
}

/// `len` cells that lie at even steps in both buffers.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    /// The index of its first cell in each buffer.
    pub start: [usize; 2],
    /// From one cell to the next in each buffer.
    pub step: [isize; 2],
    /// The number of cells.
    pub len: usize,
}

/// The rows of a box in order, each as long as the two placements allow.
pub struct Rows {
    /// The outer axes, fastest first: extent, position and the two strides.
    outer: PerAxis<(isize, isize, [isize; 2])>,
    next: Option<Row>,
}

impl Rows {
    /// Walks `part` in two buffers at once.
    pub fn new(part: &Region, first: &Placement, second: &Placement) -> Self {
        let mut axes: PerAxis<(isize, isize, [isize; 2])> = PerAxis::new();
        for (axis, span) in part.iter().enumerate().rev().filter(|(_, span)| span.lo < span.hi) {
            let strides = [first.strides[axis], second.strides[axis]];
            match axes.last_mut() {
                Some((extent, _, inner)) if strides == inner.map(|stride| stride * *extent) => {
                    *extent *= span.extent() as isize;
                }
                _ => axes.push((span.extent() as isize, 0, strides)),
            }
        }
        let (len, _, step) = if axes.is_empty() { (1, 0, [1, 1]) } else { axes.remove(0) };
        Self {
            outer: axes,
            next: Some(Row { start: [first.start, second.start], step, len: len as usize }),
        }
    }
}

#[inline]
pub(crate) fn advance(start: [usize; 2], times: isize, strides: [isize; 2]) -> [usize; 2] {
    let moved = |side: usize| start[side].wrapping_add_signed(times * strides[side]);
    [moved(0), moved(1)]
}

impl Iterator for Rows {
    type Item = Row;

    #[inline]
    fn next(&mut self) -> Option<Row> {
        let row = self.next?;
        let mut start = row.start;
        for (extent, position, strides) in self.outer.as_mut_slice() {
            if *position + 1 < *extent {
                *position += 1;
                self.next = Some(Row { start: advance(start, 1, *strides), ..row });
                return Some(row);
            }
            start = advance(start, -*position, *strides);
            *position = 0;
        }
        self.next = None;
        Some(row)
    }
}
