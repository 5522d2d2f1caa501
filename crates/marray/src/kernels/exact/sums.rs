//! An exact sum for each cell of a result.

use super::floats::{self, absorb, absorb_in_vectors};
use super::runs::{self, Float, RUN, Sizes};
use super::sum::Sum;
use super::wide::Wide;
use super::{Slots, Total};
use crate::Simd;
use crate::cell::{CellType, Lane};
use crate::kernels::fold::{self, FloatSum};
use crate::kernels::vectorized;

/// The parts of a [`Sum`] for each slot, each part in a list of its own.
pub(crate) struct Sums {
    high: Vec<f64>,
    low: Vec<f64>,
    /// Empty until a slot spills.
    spills: Vec<Option<Box<Wide>>>,
    /// Present for as long as the slots have needed nothing but plain addition.
    plain: Option<Plain>,
    /// What a row of slots has yet to take in.
    rests: Vec<f64>,
}

/// Bounds on the `float32` cells that any one slot has seen.
struct Plain {
    /// On the least of their absolute values, apart from zero.
    least: f64,
    /// On the sum of their absolute values.
    reach: f64,
}

impl Sums {
    pub fn new(slots: usize) -> Self {
        Self {
            high: vec![0.0; slots],
            low: vec![0.0; slots],
            spills: Vec::new(),
            plain: Some(Plain { least: f64::INFINITY, reach: 0.0 }),
            rests: Vec::new(),
        }
    }

    pub(super) fn get(&self, slot: usize) -> Sum {
        let spill = self.spilled(slot).cloned().unwrap_or_default();
        Sum { high: self.high[slot], low: self.low[slot], spill }
    }

    /// The float nearest to a slot's sum.
    #[inline]
    pub fn rounded(&self, slot: usize) -> f64 {
        match self.pair(slot) {
            Some([high, low]) if high.is_finite() => high + low,
            _ => self.get(slot).rounded(),
        }
    }

    /// Whether every cell of a slot was finite.
    pub(super) fn is_finite(&self, slot: usize) -> bool {
        self.high[slot].is_finite()
    }

    /// Two floats that add up to a slot's sum, unless it has spilled.
    #[inline]
    pub(super) fn pair(&self, slot: usize) -> Option<[f64; 2]> {
        self.spilled(slot).is_none_or(Wide::is_zero).then(|| [self.high[slot], self.low[slot]])
    }

    #[inline]
    fn spilled(&self, slot: usize) -> Option<&Wide> {
        self.spills.get(slot)?.as_deref()
    }

    #[cold]
    pub(super) fn spill(&mut self, slot: usize) -> &mut Wide {
        self.spills.resize(self.high.len(), None);
        self.spills[slot].get_or_insert_default()
    }

    /// Whether each slot can take one more of the cells of `lane` by plain addition.
    fn stays_plain(&mut self, simd: Simd, lane: Lane) -> bool {
        let Some(plain) = &mut self.plain else { return false };
        // What lies under a null can only widen the bounds.
        let sizes = vectorized!(simd, Sizes::of::<f32>(lane.values()));
        plain.least = plain.least.min(sizes.least);
        plain.reach = (plain.reach + sizes.greatest).next_up();
        runs::adds_exactly::<f32>(plain.least, plain.reach)
    }

    /// Adds each term to its own slot, from `slot` on.
    fn add_each<T: Float>(&mut self, simd: Simd, slot: usize, terms: &[T], valid: Option<&[u8]>) {
        self.plain = None;
        self.rests.resize(self.rests.len().max(terms.len().min(RUN)), 0.0);
        for (index, terms) in terms.chunks(RUN).enumerate() {
            let start = slot + index * RUN;
            let valid = valid.map(|valid| &valid[index * RUN..]);
            let high = &mut self.high[start..][..terms.len()];
            let low = &mut self.low[start..][..terms.len()];
            let rests = &mut self.rests[..terms.len()];
            let spills = vectorized!(simd, {
                absorb_terms(high, terms, valid, rests) && absorb_rests(low, rests)
            });
            if spills {
                self.spill_rests(start, terms.len());
            }
        }
    }

    fn spill_rests(&mut self, start: usize, len: usize) {
        for offset in 0..len {
            let rest = self.rests[offset];
            if rest != 0.0 {
                self.spill(start + offset).add_float(rest);
            }
        }
    }
}

/// Adds each non-null term to its sum, and tells whether any has a rest.
#[inline(always)]
fn absorb_terms<T: Float>(
    sums: &mut [f64],
    terms: &[T],
    valid: Option<&[u8]>,
    rests: &mut [f64],
) -> bool {
    let mut bits = 0;
    let each = sums.iter_mut().zip(terms).zip(rests);
    match valid {
        None => {
            for ((sum, &term), rest) in each {
                *rest = absorb_in_vectors(sum, term.into());
                bits |= rest.to_bits();
            }
        }
        Some(valid) => {
            for (((sum, &term), rest), &valid) in each.zip(valid) {
                *rest = absorb_in_vectors(sum, if valid != 0 { term.into() } else { 0.0 });
                bits |= rest.to_bits();
            }
        }
    }
    f64::from_bits(bits) != 0.0
}

/// Adds each rest to its sum, and tells whether anything is left of one.
#[inline(always)]
fn absorb_rests(sums: &mut [f64], rests: &mut [f64]) -> bool {
    let mut bits = 0;
    for (sum, rest) in sums.iter_mut().zip(rests) {
        *rest = absorb_in_vectors(sum, *rest);
        bits |= rest.to_bits();
    }
    f64::from_bits(bits) != 0.0
}

impl Slots for Sums {
    #[inline(always)]
    fn add(&mut self, slot: usize, cell: f64) {
        self.plain = None;
        let rest = absorb(&mut self.high[slot], cell);
        let rest = absorb(&mut self.low[slot], rest);
        if rest != 0.0 {
            self.spill(slot).add_float(rest);
        }
    }

    fn add_repeated(&mut self, slot: usize, cell: f64, count: u64) {
        match floats::multiple(cell, count) {
            Some(terms) => terms.into_iter().for_each(|term| self.add(slot, term)),
            None => self.spill(slot).add(&Wide::multiple(cell, count)),
        }
    }

    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane) {
        runs::terms(simd, lane, &mut |term| self.add(slot, term));
    }

    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane) {
        if lane.ty != CellType::Float32 {
            self.add_each::<f64>(simd, slot, lane.values(), lane.valid);
        } else if self.stays_plain(simd, lane) {
            fold::along::<FloatSum<f32>>(simd, &mut self.high[slot..], lane);
        } else {
            self.add_each::<f32>(simd, slot, lane.values(), lane.valid);
        }
    }

    fn merge(&mut self, simd: Simd, other: &Self, [own, theirs]: [usize; 2], len: usize) {
        self.add_each(simd, own, &other.high[theirs..][..len], None);
        if other.plain.is_none() {
            self.add_each(simd, own, &other.low[theirs..][..len], None);
        }
        for (slot, spill) in (own..).zip(other.spills.iter().skip(theirs).take(len)) {
            if let Some(spill) = spill {
                self.spill(slot).add(spill);
            }
        }
    }

    #[inline]
    fn result(&self, slot: usize, _: u64) -> f64 {
        self.rounded(slot)
    }

    fn add_total(&mut self, slot: usize, total: &Total) -> bool {
        let Total::Exact(terms) = *total else { return false };
        terms.into_iter().for_each(|term| self.add(slot, term));
        true
    }
}
