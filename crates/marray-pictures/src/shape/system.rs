//! The coordinate system that a shape says it is in.

use marray::doubt::{self, Doubt};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result};

use super::Shape;

/// The different names that the parts of a shape give their system.
#[derive(Debug, Clone, Default)]
pub(super) struct Labels(Vec<String>);

impl Labels {
    /// One system has few spellings, so more names than this are of several.
    const MOST: usize = 8;
    /// No system has a longer name.
    const LONGEST: usize = 1 << 16;

    pub fn add(&mut self, name: &str) {
        let name = &name[..name.floor_char_boundary(Self::LONGEST)];
        if self.0.len() <= Self::MOST && !self.0.iter().any(|known| known == name) {
            self.0.push(name.into());
        }
    }
}

impl Shape {
    /// Whether it names a coordinate system.
    pub fn has_system(&self) -> bool {
        !self.labels.0.is_empty()
    }

    /// The name that it gives its system, for a message.
    pub(crate) fn system_name(&self) -> String {
        self.labels.0.first().map(|name| excerpt(name)).unwrap_or_default()
    }

    /// The system that it names. Fails if that is unknown, or if its parts name several.
    pub(crate) fn system(&self) -> Result<Option<System>> {
        let Some((first, others)) = self.labels.0.split_first() else { return Ok(None) };
        let system = System::parse(first)?;
        for (index, other) in others.iter().enumerate() {
            if index + 1 == Labels::MOST || !system.is_same(&System::parse(other)?) {
                return Err(Error::Argument(format!(
                    "the parts of a shape are in different coordinate systems: {} and {}",
                    excerpt(first),
                    excerpt(other)
                )));
            }
        }
        Ok(Some(system))
    }

    /// Says which system its numbers are in. Fails if it names another itself.
    pub fn in_system(mut self, system: &System) -> Result<Self> {
        if self.system()?.is_some_and(|own| !own.is_same(system)) {
            return Err(Error::Argument(format!(
                "the shape is in {}, but crs is {}",
                self.system_name(),
                excerpt(&system.name())
            )));
        }
        self.labels = Labels(vec![system.definition().into()]);
        Ok(self.in_new_form())
    }

    /// Marks it as given in a way that the first release did not take.
    pub fn in_new_form(self) -> Self {
        Self { is_new: true, ..self }
    }

    pub(crate) fn is_new(&self) -> bool {
        self.is_new
    }

    /// Runs work on this shape: strictly, if there is no released answer to keep.
    pub fn meeting<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.is_new { doubt::strictly(work) } else { work() }
    }

    /// Reports doubt if its parts are in different systems, so that they cannot be measured as one.
    pub fn check_measurable(&self) -> Result<()> {
        if self.labels.0.len() < 2 {
            return Ok(());
        }
        let Err(error) = self.system() else { return Ok(()) };
        doubt::report(|| Doubt { problem: error.to_string(), cure: TRANSFORM_ONE.into() })
    }

    /// Reports doubt if the same numbers are other places in the two shapes.
    pub fn check_comparable(&self, other: &Self) -> Result<()> {
        for shape in [self, other] {
            shape.check_measurable()?;
            let leaves_the_map =
                || shape.bounds().is_some_and(|all| all.min().x < -180.0 || all.max().x > 180.0);
            if shape.is_on_sphere && leaves_the_map() {
                let problem = "a geography that crosses the antimeridian cannot be compared here; \
                               use the functions of PostGIS";
                return Err(Error::Unsupported(problem.into()));
            }
        }
        let are_same = || match (self.system(), other.system()) {
            (Ok(Some(ours)), Ok(Some(theirs))) => ours.is_same(&theirs),
            _ => false,
        };
        if !(self.has_system() && other.has_system())
            || self.labels.0 == other.labels.0
            || are_same()
        {
            return Ok(());
        }
        let doubt = || Doubt {
            problem: format!(
                "the shapes are in different coordinate systems: {} and {}",
                self.system_name(),
                other.system_name()
            ),
            cure: TRANSFORM_ONE.into(),
        };
        self.meeting(|| other.meeting(|| doubt::report(doubt)))
    }
}

const TRANSFORM_ONE: &str = "Bring them into one system first, as with ST_Transform.";
