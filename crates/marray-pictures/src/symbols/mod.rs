//! From a scanned map to its logical image: which symbols are where.
//!
//! The ink is parted from the paper (`ink`), each connected component is cut out (`glyph`) and
//! described by numbers (`features`), and the nearest samples vote on its class (`classify`).

mod classify;
mod features;
mod found;
mod glyph;
mod ink;

use geo::{Coord, Rect};
use marray::domain::Span;
use marray::exec::Reader;
use marray::message::excerpt;
use marray::{Array, Env, Error, Result};
use serde::Deserialize;

pub use self::classify::Candidate;
use self::classify::Classifier;
use self::found::FoundSymbols;
use self::glyph::{Glyph, LARGEST_SIDE};
use crate::components::{Component, Components, Connectivity};
use crate::grid::{Use, distance};
use crate::json::FlatJson;
use crate::options::{self, within};
use crate::project;
use crate::shape::Shape;

/// How symbols are found. docs/reference/symbols.md describes each option.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Recipe {
    ink: ink::Shade,
    threshold: Option<f64>,
    window: Option<u32>,
    despeckle: bool,
    line_width: u32,
    max_distance: f32,
    candidates: usize,
    min_certainty: f64,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            ink: ink::Shade::Dark,
            threshold: None,
            window: None,
            despeckle: false,
            line_width: 0,
            max_distance: 0.25,
            candidates: 3,
            min_certainty: 0.1,
        }
    }
}

/// A component of the ink that is like some samples of the legend.
pub struct Symbol {
    /// The label of its component in the ink.
    pub number: i32,
    /// The centre of gravity.
    pub location: Coord,
    /// The smallest box around its cells, in world coordinates.
    pub bounds: Rect,
    /// The most certain first, and never empty.
    pub candidates: Vec<Candidate>,
}

impl Recipe {
    /// Fails on an option that is unknown or out of range. One that is absent has its default.
    pub fn new(options: &FlatJson) -> Result<Self> {
        let recipe: Self = options::parse("finding symbols", options.root(), &[])?;
        if let Some(window) = recipe.window {
            within("window", window, 3..=1001)?;
        }
        within("line_width", recipe.line_width, 0..=32)?;
        within("max_distance", recipe.max_distance, 0.01..=2.0)?;
        within("candidates", recipe.candidates, 1..=classify::VOTERS)?;
        within("min_certainty", recipe.min_certainty, 0.0..=1.0)?;
        Ok(recipe)
    }

    /// The symbols of an image that are like some of the samples, in the order of their numbers.
    pub fn symbols(
        &self,
        env: &Env,
        image: &Array,
        legend: &[(&str, Array)],
    ) -> Result<Vec<Symbol>> {
        /// A component is looked at only if some sample is within this factor of its size.
        const SIZE_FACTOR: u64 = 4;
        let mut samples = Vec::new();
        let mut smallest = u64::MAX;
        let mut largest = 0;
        for (class, sample) in legend {
            let glyph = self.sample(env, class, sample)?;
            smallest = smallest.min(glyph.side());
            largest = largest.max(glyph.side());
            samples.push((*class, features::of(&glyph)));
        }
        let sizes = smallest / SIZE_FACTOR..=(largest * SIZE_FACTOR).min(LARGEST_SIDE);
        let classifier = Classifier::new(samples, self);

        let ink = self.ink(env, image)?;
        let mut components = Components::new(env, &ink, Connectivity::Eight)?;
        let mut reader = Reader::new(env, &ink);
        let mut found = FoundSymbols::default();
        while let Some(component) = components.next_component(env)? {
            if !sizes.contains(&glyph::side(&component)) {
                continue;
            }
            let glyph = Glyph::cut(&mut reader, &components.grid, &component)?;
            let Some(candidates) = classifier.classify(&features::of(&glyph)) else { continue };
            found.remove_within(&glyph)?;
            if !candidates.is_empty() {
                let location = component.centroid(&components.grid);
                let bounds = glyph.bounds(&components.grid);
                let symbol = Symbol { number: component.label, location, bounds, candidates };
                found.add(component.runs[component.runs.len() - 1], symbol)?;
            }
        }
        found.into_sorted()
    }

    /// The number, location and ink of the component at a point, to serve as a sample. Of those
    /// whose box holds the point it is the one centred nearest, and of those as near the largest.
    pub fn symbol_at(
        &self,
        env: &Env,
        image: &Array,
        point: &Shape,
    ) -> Result<Option<(i32, Coord, Array)>> {
        /// Centres within so many cells are as near.
        const NEAR: f64 = 3.0;
        let ink = self.ink(env, image)?;
        let mut components = Components::new(env, &ink, Connectivity::Eight)?;
        let Some(point) = project::point(image.schema(), &components.grid, point)? else {
            return Ok(None);
        };
        let [row, column] = components.grid.wrapped_offset(point);
        let mut best: Option<((f64, i64), Component)> = None;
        while let Some(component) = components.next_component(env)? {
            let reaches =
                |span: Span, at: f64| (span.lo as f64 - 1.0..=span.hi as f64 + 1.0).contains(&at);
            let [rows, columns] = component.extent();
            let holds = reaches(rows, row) && reaches(columns, column);
            if holds && glyph::side(&component) <= LARGEST_SIDE {
                let [y, x] = components.grid.offset(component.centroid(&components.grid));
                let away = distance((x, y).into(), (column, row).into()).max(NEAR);
                let rank = (away, -component.area());
                if best.as_ref().is_none_or(|(best, _)| rank < *best) {
                    best = Some((rank, component));
                }
            }
        }
        let Some((_, component)) = best else { return Ok(None) };
        let glyph = Glyph::cut(&mut Reader::new(env, &ink), &components.grid, &component)?;
        Ok(Some((component.label, component.centroid(&components.grid), glyph.into_array(env)?)))
    }

    /// The largest component of a sample. One of `bool` cells is ink already, and is not cleaned.
    fn sample(&self, env: &Env, class: &str, sample: &Array) -> Result<Glyph> {
        let ink = if ink::is_ink(sample) { sample.clone() } else { self.ink(env, sample)? };
        let mut components = Components::for_use(env, &ink, Connectivity::Eight, Use::Cells)?;
        let mut largest: Option<Component> = None;
        let mut most = 0;
        while let Some(component) = components.next_component(env)? {
            if component.area() > most {
                most = component.area();
                largest = Some(component);
            }
        }
        let component = largest.ok_or_else(|| {
            Error::Argument(format!("a sample of class \"{}\" has no ink", excerpt(class)))
        })?;
        Glyph::cut(&mut Reader::new(env, &ink), &components.grid, &component)
    }
}
