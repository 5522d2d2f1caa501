//! How an expression's positions map to those of something it reads.
//!
//! Trims, slices, shifts, transpositions and broadcasts all become one such map at a leaf.

use serde::{Deserialize, Serialize};

use crate::domain::rows::Placement;
use crate::domain::{PerAxis, Region, Span};
use crate::limits;

/// One source position: `offset + step * x[axis]`. A step of 0 fixes it at `offset`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Along {
    pub axis: usize,
    pub step: i64,
    pub offset: i128,
}

impl Along {
    pub fn fixed(at: i64) -> Self {
        Self { axis: 0, step: 0, offset: at.into() }
    }

    pub fn shifted(axis: usize, offset: i128) -> Self {
        Self { axis, step: 1, offset }
    }

    /// The same position, in terms of the positions that `inner` maps from.
    pub fn after(self, inner: &View) -> Self {
        if self.step == 0 {
            return self;
        }
        let inner = inner.0[self.axis];
        let offset = self.offset.saturating_add(inner.offset.saturating_mul(self.step.into()));
        match self.step.checked_mul(inner.step) {
            Some(0) => Self::fixed(narrow(offset)),
            Some(step) => Self { axis: inner.axis, step, offset },
            // So long a step meets the positions once at most, as does the longest that fits.
            None => {
                let all = Span { lo: -limits::POSITION, hi: limits::POSITION };
                let met = self.preimage(all).and_then(|span| inner.preimage(span));
                met.map_or(Self::fixed(i64::MAX), |Span { lo: x, .. }| Self {
                    axis: inner.axis,
                    step: i64::MAX,
                    offset: i128::from(self.at(inner.at(x))) - i128::from(i64::MAX) * i128::from(x),
                })
            }
        }
    }

    /// The positions that map into `span`.
    fn preimage(self, span: Span) -> Option<Span> {
        let [lo, hi] = [span.lo, span.hi].map(|at| i128::from(at).saturating_sub(self.offset));
        if self.step == 0 {
            return (lo <= 0 && 0 <= hi).then_some(Span::ALL);
        }
        let (lo, hi) =
            if self.step > 0 { (lo, hi) } else { (hi.saturating_neg(), lo.saturating_neg()) };
        let (lo, hi) = match i128::from(self.step).abs() {
            1 => (lo, hi),
            step => (lo.saturating_add(step - 1).div_euclid(step), hi.div_euclid(step)),
        };
        (lo <= hi).then(|| Span { lo: narrow(lo), hi: narrow(hi) })
    }

    fn at(self, x: i64) -> i64 {
        narrow(self.offset.saturating_add(i128::from(self.step) * i128::from(x)))
    }

    /// The position at the low corner of `region`.
    pub fn first(self, region: &Region) -> i64 {
        self.at(if self.step == 0 { 0 } else { region[self.axis].lo })
    }

    pub fn image(self, region: &Region) -> Span {
        let first = Span::point(self.first(region));
        if self.step == 0 { first } else { first.hull(Span::point(self.at(region[self.axis].hi))) }
    }
}

fn narrow(at: i128) -> i64 {
    at.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

/// One [`Along`] per axis of the source.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct View(pub PerAxis<Along>);

impl View {
    pub fn identity(axes: usize) -> Self {
        Self((0..axes).map(|axis| Along::shifted(axis, 0)).collect())
    }

    pub fn after(&self, inner: &Self) -> Self {
        Self(self.0.iter().map(|along| along.after(inner)).collect())
    }

    /// The bounding box of the source cells that `region` reads.
    pub fn image(&self, region: &Region) -> Region {
        self.0.iter().map(|along| along.image(region)).collect()
    }

    /// The cells of `region` that read a cell in `source`.
    pub fn preimage(&self, source: &Region, region: &Region) -> Option<Region> {
        let mut part = region.clone();
        for (along, span) in self.0.iter().zip(source.iter()) {
            let span = along.preimage(*span)?;
            if along.step != 0 {
                part[along.axis] = part[along.axis].intersection(span)?;
            }
        }
        Some(part)
    }

    /// Whether moving along `axis` moves in the source. If not, the source is broadcast.
    pub fn follows(&self, axis: usize) -> bool {
        self.0.iter().any(|along| along.step != 0 && along.axis == axis)
    }

    /// Whether `region` reads every cell of its image exactly once.
    pub fn is_one_to_one(&self, region: &Region) -> bool {
        (0..region.len()).filter(|&axis| region[axis].extent() > 1).all(|axis| {
            let mut users = self.0.iter().filter(|along| along.step != 0 && along.axis == axis);
            users.next().is_some_and(|along| along.step.unsigned_abs() == 1)
                && users.next().is_none()
        })
    }

    /// Where the cells that `part` reads lie in a dense buffer over `frame`.
    pub fn placement(&self, frame: &Region, part: &Region) -> Placement {
        let corner = self.0.iter().map(|along| Span::point(along.first(part))).collect();
        let source = Placement::within(frame, &corner);
        let mut strides: PerAxis<isize> = part.iter().map(|_| 0).collect();
        for (along, stride) in self.0.iter().zip(source.strides) {
            if along.step != 0 && part[along.axis].extent() > 1 {
                strides[along.axis] += along.step as isize * stride;
            }
        }
        Placement { start: source.start, strides }
    }
}
