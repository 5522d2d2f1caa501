//! One exact sum.

use super::floats::absorb;
use super::wide::Wide;

/// The sum of its three parts. If `high` is not finite, the others mean nothing.
#[derive(Debug, Clone, Default)]
pub(super) struct Sum {
    pub high: f64,
    pub low: f64,
    pub spill: Wide,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let rest = absorb(&mut self.high, term);
        let rest = absorb(&mut self.low, rest);
        if rest != 0.0 {
            self.spill.add_float(rest);
        }
    }

    /// The nearest float.
    pub fn rounded(&self) -> f64 {
        match self.high {
            high if high.is_nan() => f64::NAN,
            high if high.is_infinite() || self.spill.is_zero() => high + self.low,
            _ => self.to_wide().rounded(0),
        }
    }

    /// For a sum of finite terms.
    pub fn to_wide(&self) -> Wide {
        let mut wide = self.spill.clone();
        wide.add_float(self.high);
        wide.add_float(self.low);
        wide
    }

    /// The sum as `N` floats, if so many hold it. Each is the nearest to what those before it leave.
    pub fn to_terms<const N: usize>(&self) -> Option<[f64; N]> {
        let mut terms = [0.0; N];
        if !self.high.is_finite() {
            terms[0] = self.rounded();
            return Some(terms);
        }
        if self.spill.is_zero() {
            let mut nearest = self.high;
            let rest = absorb(&mut nearest, self.low);
            if nearest == self.high + self.low {
                terms[0] = nearest;
                terms[1] = rest + 0.0;
                return Some(terms);
            }
        }
        let mut rest = self.to_wide();
        for term in &mut terms {
            *term = Some(rest.rounded(0)).filter(|term| term.is_finite())?;
            rest.add_float(-*term);
        }
        rest.is_zero().then_some(terms)
    }
}
