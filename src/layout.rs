//! The options of `md_retile`, and those that `md_set_layout` has given a column.
//!
//! A column's options are the text in a constraint that is always true. So they are dumped with
//! their table, and pass to its partitions and shards.

use marray::domain::{AxisRef, Domain};
use marray::tiling::Tiling;
use marray::{Array, Error, Result, message, ops, text};
use serde_json::{Map, Value as Json};

use crate::pg::{Relation, expressions, state};

/// It is followed by a number, and the highest counts.
const CONSTRAINT: &str = "array_ext_layout_";
const OPTIONS: [&str; 6] = ["tile", "aligned", "size", "directional", "areas", "codec"];

/// The JSON object that `md_retile` takes.
struct RetileOptions(Map<String, Json>);

impl RetileOptions {
    /// The option `name`, if it is given. If `read` rejects it, the error says what is `expected`.
    fn get<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.0.get(name) else { return Ok(None) };
        match read(value) {
            Some(option) => Ok(Some(option)),
            None => Err(Error::Argument(format!(
                "option \"{name}\" must be {expected}, not {}",
                message::excerpt(&value.to_string())
            ))),
        }
    }

    fn tile(&self) -> Result<Option<Vec<u64>>> {
        self.get("tile", "a list of positive integers", |value| list(value, Json::as_u64))
    }

    fn aligned(&self) -> Result<Option<Vec<Option<u64>>>> {
        self.get("aligned", "a list of positive integers and \"*\"", ratios)
    }

    fn directional(&self) -> Result<Vec<(String, Vec<i64>)>> {
        let expected = "an object of axes and lists of positions";
        Ok(self.get("directional", expected, positions_by_axis)?.unwrap_or_default())
    }

    fn areas(&self) -> Result<Vec<&str>> {
        let areas = self.get("areas", "a list of domains", |value| list(value, Json::as_str))?;
        Ok(areas.unwrap_or_default())
    }

    /// The tiling that "tile", "aligned" and "size" ask for, before any breaks.
    fn unbroken_tiling(&self, array: &Array) -> Result<Tiling> {
        let bounds = array.domain().bounds();
        let types = array.schema().types();
        let shape = self.tile()?;
        let ratios = self.aligned()?;
        let size = self.get("size", "a number of bytes", Json::as_u64)?;
        match (shape, ratios, size) {
            (None, None, None) => Ok(Tiling::default_for(bounds, &types)),
            (Some(shape), None, None) => Tiling::regular(bounds, &shape, &types),
            (None, ratios, size) => {
                let ratios = ratios.unwrap_or(vec![Some(1); bounds.len()]);
                Tiling::aligned(bounds, &ratios, size, &types)
            }
            _ => Err(Error::Argument(
                "option \"tile\" cannot be combined with \"aligned\" or \"size\"".into(),
            )),
        }
    }

    /// Starts a tile at each position that "directional" gives.
    fn break_at_positions(&self, domain: &Domain, tiling: &mut Tiling) -> Result<()> {
        for (axis, positions) in self.directional()? {
            tiling.break_at(domain.axis(&AxisRef::Name(axis))?, positions)?;
        }
        Ok(())
    }

    /// Starts a tile where each of the "areas" starts, and just after it ends.
    fn break_around_areas(&self, domain: &Domain, tiling: &mut Tiling) -> Result<()> {
        let mut breaks = vec![Vec::new(); domain.ndims()];
        for area in self.areas()? {
            let subscripts = ops::subscripts_for(domain, &text::parse_window(area)?)?;
            for (positions, subscript) in breaks.iter_mut().zip(subscripts) {
                // An open bound makes no break.
                let span = subscript.span();
                if span.lo != i64::MIN {
                    positions.push(span.lo);
                }
                if span.hi != i64::MAX {
                    positions.push(span.hi + 1);
                }
            }
        }
        for (axis, positions) in breaks.into_iter().enumerate() {
            tiling.break_at(axis, positions)?;
        }
        Ok(())
    }
}

/// The proportions of a tile, with `None` for "*".
fn ratios(value: &Json) -> Option<Vec<Option<u64>>> {
    list(value, |item| if item == "*" { Some(None) } else { item.as_u64().map(Some) })
}

fn positions_by_axis(value: &Json) -> Option<Vec<(String, Vec<i64>)>> {
    let mut axes = Vec::new();
    for (axis, positions) in value.as_object()? {
        axes.push((axis.clone(), list(positions, Json::as_i64)?));
    }
    Some(axes)
}

fn list<'a, T>(value: &'a Json, item: impl Fn(&'a Json) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

/// The same cells, to be written as the options say.
pub fn retile(array: &Array, options: Map<String, Json>) -> Result<Array> {
    if let Some(name) = options.keys().find(|name| !OPTIONS.contains(&name.as_str())) {
        return Err(Error::Argument(format!(
            "unknown option \"{}\", expected one of {}",
            message::excerpt(name),
            OPTIONS.join(", ")
        )));
    }
    let options = RetileOptions(options);
    let codec = options.get("codec", "a string", Json::as_str)?;
    let codec = codec.map(str::parse).transpose()?;
    // A codec alone leaves the tiling as it is.
    if options.0.keys().eq(["codec"]) {
        return Ok(ops::retile(array, None, codec));
    }
    let mut tiling = options.unbroken_tiling(array)?;
    options.break_at_positions(array.domain(), &mut tiling)?;
    options.break_around_areas(array.domain(), &mut tiling)?;
    Ok(ops::retile(array, Some(tiling), codec))
}

/// Fails for options that no array could take.
pub fn check(options: Map<String, Json>) -> Result<()> {
    let options = RetileOptions(options);
    let extents = options.tile()?;
    let ratios = options.aligned()?;
    options.directional()?;
    for area in options.areas()? {
        text::parse_window(area)?;
    }

    // The rest is tried on an array with so many axes, of the smallest cells.
    let axes = extents.map(|list| list.len()).or(ratios.map(|list| list.len())).unwrap_or(1);
    let domain = Domain::from_shape(&vec![1; axes])?;
    let sample = ops::create(vec![marray::Band::plain(marray::cell::CellType::Uint8)], domain)?;
    let mut rest = options.0;
    rest.retain(|name, _| name != "directional" && name != "areas");
    retile(&sample, rest).map(drop)
}

fn options_of(table: &Relation, column: i16) -> Option<String> {
    // Each array of a dump comes with the layout that it had.
    if state::is_restoring() {
        return None;
    }
    let mut all = expressions::annotations(table, CONSTRAINT);
    all.retain(|each| each.column == column);
    let number = |name: &str| name.strip_prefix(CONSTRAINT)?.parse::<u64>().ok();
    all.into_iter().max_by_key(|each| number(&each.name)).map(|each| each.text)
}

/// Whether a column has options.
pub fn is_set(table: &Relation, column: i16) -> bool {
    options_of(table, column).is_some()
}

/// An array as it is to be written to a column.
pub fn apply(table: &Relation, column: i16, array: &Array) -> Result<Array> {
    let Some(options) = options_of(table, column) else { return Ok(array.clone()) };
    let options = serde_json::from_str(&options).map_err(|error| {
        Error::Argument(format!("the layout of a column is not valid: {error}"))
    })?;
    let problem = |error| {
        let table = table.name();
        format!("the array does not fit the layout that md_set_layout gave \"{table}\": {error}")
    };
    retile(array, options).map_err(|error| Error::Argument(problem(error)))
}
