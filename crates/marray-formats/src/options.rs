//! The options of a decoder or encoder: a JSON object.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use marray::cell::{CellType, Scalar};
use marray::message::excerpt;
use marray::{Error, Result};
use serde_json::{Map, Value};

use crate::libraries::Libraries;
use crate::nodata;
use crate::resources::Resources;

/// The options of reading or writing, which docs/reference/files.md lists. One that the
/// format does not know is an error when the file is opened or written.
///
/// ```
/// use marray_formats::Options;
/// use serde_json::Map;
///
/// let options = Options::from(Map::from_iter([("quality".into(), 75.into())]));
/// assert_eq!(options.within("quality", 1..=100)?, Some(75));
/// assert!(options.within("quality", 1..=50).is_err());
/// # Ok::<(), marray::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Options {
    given: Map<String, Value>,
    libraries: Libraries,
    resources: Resources,
    output_path: Option<PathBuf>,
}

impl From<Map<String, Value>> for Options {
    fn from(given: Map<String, Value>) -> Self {
        Self { given, ..Self::default() }
    }
}

impl Options {
    /// The same options, for a caller that lends these libraries.
    pub fn with_libraries(self, libraries: Libraries) -> Self {
        Self { libraries, ..self }
    }

    /// The libraries that the caller lends.
    pub fn libraries(&self) -> Libraries {
        self.libraries
    }

    /// The same options, for an output that is the file at `path` on this machine. A library that
    /// writes only to a path may then write there, in place of the output.
    pub fn with_output_path(self, path: &Path) -> Self {
        Self { output_path: Some(path.into()), ..self }
    }

    pub(crate) fn output_path(&self) -> Option<&Path> {
        self.output_path.as_deref()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    /// All but an option that has served its purpose.
    pub(crate) fn without(&self, name: &str) -> Self {
        let mut rest = self.clone();
        rest.given.remove(name);
        rest
    }

    /// The same options, for a caller that lends these resources to a writer.
    pub fn with_resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// What the caller lends to a writer.
    pub fn resources(&self) -> Resources {
        self.resources
    }

    /// Fails on an option that is not `known` for this purpose, such as "reading npy".
    pub(crate) fn allow(&self, purpose: &str, known: &[&str]) -> Result<()> {
        match self.given.keys().find(|key| !known.contains(&key.as_str())) {
            None => Ok(()),
            Some(key) => Err(Error::Argument(format!(
                "unknown option \"{}\" for {purpose}: expected one of {}",
                excerpt(key),
                known.join(", ")
            ))),
        }
    }

    /// The option, if it is given. `convert` returns `None` for what is not `expected`.
    pub(crate) fn get<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.given.get(name) else { return Ok(None) };
        convert(value).map(Some).ok_or_else(|| {
            let value = excerpt(&value.to_string());
            Error::Argument(format!("option \"{name}\" must be {expected}, not {value}"))
        })
    }

    pub(crate) fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.get(name, "true or false", Value::as_bool)
    }

    pub(crate) fn text(&self, name: &str) -> Result<Option<&str>> {
        self.get(name, "a string", Value::as_str)
    }

    pub(crate) fn count(&self, name: &str) -> Result<Option<u64>> {
        self.get(name, "a whole number from 0 up", Value::as_u64)
    }

    /// The option, if it is given. Anything but a whole number in `range` is an error.
    pub fn within(&self, name: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        self.get(name, &expected, |value| value.as_u64().filter(|value| range.contains(value)))
    }

    /// What goes with the option's value, which is one of a few strings.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let names: Vec<_> =
            choices.iter().map(|(name, _)| Value::from(*name).to_string()).collect();
        self.get(name, &format!("one of {}", names.join(", ")), |value| {
            let text = value.as_str()?;
            choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|choice| choice.1)
        })
    }

    pub(crate) fn cell_type(&self) -> Result<Option<CellType>> {
        let ty = self.text("type")?.map(str::parse::<CellType>).transpose()?;
        match ty {
            Some(actual) if actual.is_complex() => {
                Err(Error::WrongType { operation: "a text file", expected: "real", actual })
            }
            _ => Ok(ty),
        }
    }

    /// Whether to give the numbers as they are stored.
    pub(crate) fn raw(&self) -> Result<bool> {
        Ok(self.flag("raw")?.unwrap_or(false))
    }

    pub(crate) fn nodata(&self) -> Result<Option<Scalar>> {
        self.get("nodata", "a number or \"NaN\"", nodata::from_json)
    }
}
