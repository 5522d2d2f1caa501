//! Follows a curve with straight pieces.

use geo::{Coord, LineString, Rect};
use marray::{Result, interrupt, limits, memory};

use crate::grid::distance;

/// A piece is tested off its middle, where a curve in the form of an S would seem straight.
const SPLIT: f64 = 0.4;
/// A piece that is still bent at this share of its edge has a jump in it.
const SHORTEST: f64 = 1e-11;
const MOST_POINTS: u64 = 1 << 22;

/// The point at a share of the way from one to another.
pub(crate) fn lerp(a: Coord, b: Coord, share: f64) -> Coord {
    if share == 1.0 { b } else { a + (b - a) * share }
}

/// Turns edges into lines that stay near their curves.
pub(crate) struct Tracer {
    /// How far a line may be from its curve.
    pub tolerance: f64,
    /// Where that matters. The tolerance grows with the distance from there.
    pub focus: Option<Rect>,
    /// What a whole turn of the globe is, if x is a longitude. It then runs on past the seam.
    pub period: Option<f64>,
    /// A jump up to this size is bridged, as where one datum shift ends and another begins.
    pub largest_jump: f64,
    /// The points made so far, for all lines.
    pub points: u64,
}

/// A point of a curve, and its share of the way along the edge.
#[derive(Clone, Copy)]
struct Mark {
    share: f64,
    at: Coord,
}

impl Tracer {
    /// One for longitudes and latitudes in degrees. Its only jumps are at the poles.
    pub fn in_degrees(tolerance: f64) -> Self {
        Self { tolerance, focus: None, period: Some(360.0), largest_jump: f64::INFINITY, points: 0 }
    }

    /// The line through the curves of all edges, or `None` if one has a gap or a jump. `curve`
    /// gives the point at a share of the way between two corners.
    pub fn line(
        &mut self,
        line: &LineString,
        curve: &dyn Fn(Coord, Coord, f64) -> Option<Coord>,
    ) -> Result<Option<LineString>> {
        let Some(&first) = line.0.first() else { return Ok(Some(LineString::empty())) };
        let Some(start) = curve(first, first, 0.0) else { return Ok(None) };
        let mut points = vec![start];
        for edge in line.lines() {
            if self.edge(&mut points, &|share| curve(edge.start, edge.end, share))? < 1.0 {
                return Ok(None);
            }
        }
        Ok(Some(LineString(points)))
    }

    /// Goes on from the last of `points`, and returns the share of the curve that it could follow.
    pub fn edge(
        &mut self,
        points: &mut Vec<Coord>,
        curve: &dyn Fn(f64) -> Option<Coord>,
    ) -> Result<f64> {
        let mut from = Mark { share: 0.0, at: points[points.len() - 1] };
        // The shares still to be reached, the next one last, each with its point if it has one.
        let mut ahead = vec![(1.0, curve(1.0))];
        while let Some(&(share, end)) = ahead.last() {
            interrupt::check()?;
            let end = end.map(|end| self.beside(from.at, end));
            let split = from.share + (share - from.share) * SPLIT;
            let between = curve(split);
            let is_reached = match end.zip(between) {
                Some((end, _)) if share - from.share < SHORTEST => {
                    distance(from.at, end) <= self.largest_jump
                }
                Some((end, between)) => self.is_straight(from.at, between, end),
                None => false,
            };
            match end.filter(|_| is_reached) {
                Some(at) => {
                    self.points += 1;
                    let what = "number of points in a transformed shape";
                    limits::check(what, self.points.into(), MOST_POINTS)?;
                    memory::push(points, at)?;
                    from = Mark { share, at };
                    ahead.pop();
                }
                None if share - from.share < SHORTEST => break,
                None => ahead.push((split, between)),
            }
        }
        Ok(from.share)
    }

    /// A point, with the longitude that is nearest to that of another.
    fn beside(&self, other: Coord, mut point: Coord) -> Coord {
        if let Some(period) = self.period {
            point.x += period * ((other.x - point.x) / period).round();
        }
        point
    }

    fn is_straight(&self, from: Coord, between: Coord, to: Coord) -> bool {
        // A long piece might have gone the other way round.
        if self.period.is_some_and(|period| (to.x - from.x).abs() > period / 8.0) {
            return false;
        }
        let off = distance(self.beside(from, between), lerp(from, to, SPLIT));
        off <= self.tolerance + 0.01 * self.gap_to_focus(Rect::new(from, to))
    }

    fn gap_to_focus(&self, piece: Rect) -> f64 {
        let Some(focus) = self.focus else { return 0.0 };
        let before = focus.min() - piece.max();
        let after = piece.min() - focus.max();
        let across = if self.period.is_some() { 0.0 } else { before.x.max(after.x) };
        across.max(before.y).max(after.y).max(0.0)
    }
}
