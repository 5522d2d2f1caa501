//! Which input cells count in a cell of the result, and with what weights.

use crate::domain::Span;

/// The weight of an input cell in a result cell, as far as some of the axes decide it.
#[derive(Clone, Copy)]
pub(super) struct Tap {
    pub to: usize,
    pub from: usize,
    pub weight: f64,
    /// How many cells of a uniform piece it stands for.
    pub count: u64,
}

impl Tap {
    /// Of no axes.
    pub const WHOLE: Self = Self { to: 0, from: 0, weight: 1.0, count: 1 };

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            to: self.to + other.to,
            from: self.from + other.from,
            weight: self.weight * other.weight,
            count: self.count * other.count,
        }
    }
}

/// One axis of a resampling, in which the cells of `to` cover the same length as those of `from`.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub linear: bool,
    pub from: Span,
    pub to: Span,
}

impl Stretch {
    /// The extents of the source and the result, and the offset of a result cell.
    fn parts(self, at: i64) -> [i128; 3] {
        [self.from.extent(), self.to.extent(), at.abs_diff(self.to.lo)].map(i128::from)
    }

    /// The offset of the source cell below a cell's centre, and the share of the next one.
    fn between(self, at: i64) -> (i128, f64) {
        let [n, m, j] = self.parts(at);
        let twice = (j * n + (j + 1) * n - m).clamp(0, 2 * (n - 1) * m);
        (twice / (2 * m), (twice % (2 * m)) as f64 / (2 * m) as f64)
    }

    /// The source cells that have a weight in a result cell.
    pub fn sources(self, at: i64) -> Span {
        let [n, m, j] = self.parts(at);
        let (first, last) = match self.linear.then(|| self.between(at)) {
            Some((below, share)) => (below, below + i128::from(share > 0.0)),
            None => (j * n / m, ((j + 1) * n - 1) / m),
        };
        Span { lo: self.from.lo + first as i64, hi: self.from.lo + last as i64 }
    }

    /// The weight of one of those source cells.
    fn weight(self, at: i64, cell: i64) -> f64 {
        let [n, m, j] = self.parts(at);
        let offset = i128::from(cell - self.from.lo);
        match self.linear.then(|| self.between(at)) {
            Some((below, share)) if offset == below => 1.0 - share,
            Some((_, share)) => share,
            None => {
                (((offset + 1) * m).min((j + 1) * n) - (offset * m).max(j * n)) as f64 / n as f64
            }
        }
    }

    /// The taps from the cells of `piece` to those of `part`, given the strides of `part` and of
    /// `piece`. A piece with a stride of 0 is uniform.
    pub fn taps(self, part: Span, piece: Span, [to_stride, from_stride]: [usize; 2]) -> Vec<Tap> {
        let mut taps = Vec::new();
        for (to, at) in (part.lo..=part.hi).enumerate() {
            let Some(cells) = self.sources(at).intersection(piece) else { continue };
            let mut cell = cells.lo;
            while cell <= cells.hi {
                // All cells between the first and the last have the same weight.
                let count = match from_stride == 0 && cell > cells.lo {
                    true => (cells.hi - cell).max(1),
                    false => 1,
                };
                taps.push(Tap {
                    to: to * to_stride,
                    from: (cell - piece.lo) as usize * from_stride,
                    weight: self.weight(at, cell),
                    count: count as u64,
                });
                cell += count;
            }
        }
        taps
    }
}
