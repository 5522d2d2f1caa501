//! Weighted nearest neighbours.
//!
//! Each of the nearest samples within `max_distance` votes for its class, with a weight that is 1
//! at that distance and grows steeply as it comes closer. The undefined class always has one such
//! vote. A class's certainty is its share of the votes.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Recipe;
use super::features::Features;

/// The class of the samples that show what is not a symbol.
const UNDEFINED: &str = "undefined";
/// The most samples that vote.
pub(super) const VOTERS: usize = 7;
/// A sample at least this near is the same glyph.
const SAME: f32 = 1e-3;

/// A class that a symbol may be of.
pub struct Candidate {
    /// The index in the legend of a sample of the class.
    pub sample: usize,
    /// The class's share of the votes, from 0 to 1.
    pub certainty: f64,
}

pub(super) struct Classifier<'a> {
    classes: Vec<&'a str>,
    samples: RTree<GeomWithData<Features, usize>>,
    recipe: &'a Recipe,
}

impl<'a> Classifier<'a> {
    pub fn new(samples: Vec<(&'a str, Features)>, recipe: &'a Recipe) -> Self {
        let (classes, features): (Vec<_>, Vec<_>) = samples.into_iter().unzip();
        let numbered =
            features.into_iter().zip(0..).map(|(at, sample)| GeomWithData::new(at, sample));
        Self { classes, samples: RTree::bulk_load(numbered.collect()), recipe }
    }

    /// The classes that are certain enough, the best first. `None` if the undefined class wins.
    pub fn classify(&self, features: &Features) -> Option<Vec<Candidate>> {
        let bound = self.recipe.max_distance;
        // For each class, one of its samples and the sum of their weights.
        let mut votes: Vec<(usize, f64)> = Vec::new();
        let mut undefined = 1.0;
        let nearest = self.samples.nearest_neighbor_iter_with_distance_2(*features).take(VOTERS);
        for (sample, squared) in nearest.take_while(|&(_, squared)| squared <= bound * bound) {
            let weight = f64::from(bound / squared.sqrt().max(SAME)).powi(4);
            let class = self.classes[sample.data];
            let known = votes.iter_mut().find(|(other, _)| self.classes[*other] == class);
            match known {
                _ if class == UNDEFINED => undefined += weight,
                Some((_, sum)) => *sum += weight,
                None => votes.push((sample.data, weight)),
            }
        }
        votes.sort_by(|a, b| b.1.total_cmp(&a.1).then(self.classes[a.0].cmp(self.classes[b.0])));
        if !votes.first().is_some_and(|&(_, best)| best >= undefined) {
            return None;
        }
        let total = undefined + votes.iter().map(|(_, weight)| weight).sum::<f64>();
        let shares = votes
            .into_iter()
            .map(|(sample, weight)| Candidate { sample, certainty: weight / total });
        let certain = shares.filter(|candidate| candidate.certainty >= self.recipe.min_certainty);
        Some(certain.take(self.recipe.candidates).collect())
    }
}
