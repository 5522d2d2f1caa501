//! The options of `md_retile`.

use marray::domain::{AxisRef, Domain};
use marray::tiling::Tiling;
use marray::{Array, Error, Result, ops, text};
use serde_json::{Map, Value as Json};

use crate::call::export;

const OPTIONS: [&str; 6] = ["tile", "aligned", "size", "directional", "areas", "codec"];

struct Options(Map<String, Json>);

impl Options {
    fn get<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&'a Json) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = |value: &Json| {
            Error::Argument(format!(
                "option \"{name}\" must be {expected}, not {}",
                text::excerpt(&value.to_string())
            ))
        };
        self.0.get(name).map(|value| read(value).ok_or_else(|| wrong(value))).transpose()
    }

    /// The shape of a tile, before any breaks.
    fn grid(&self, array: &Array) -> Result<Tiling> {
        let bounds = array.domain().bounds();
        let types = array.schema().types();
        let ratio = |item: &Json| if item == "*" { Some(None) } else { item.as_u64().map(Some) };
        let shape =
            self.get("tile", "a list of positive integers", |value| list(value, Json::as_u64))?;
        let ratios = self
            .get("aligned", "a list of positive integers and \"*\"", |value| list(value, ratio))?;
        match (shape, ratios, self.get("size", "a number of bytes", Json::as_u64)?) {
            (None, None, None) => Ok(Tiling::default_for(bounds, &types)),
            (Some(shape), None, None) => Tiling::regular(bounds, &shape, &types),
            (None, ratios, size) => Tiling::aligned(
                bounds,
                &ratios.unwrap_or(vec![Some(1); bounds.len()]),
                size,
                &types,
            ),
            _ => Err(Error::Argument(
                "option \"tile\" cannot be combined with \"aligned\" or \"size\"".into(),
            )),
        }
    }

    fn add_breaks(&self, domain: &Domain, tiling: &mut Tiling) -> Result<()> {
        let borders = |value: &Json| {
            value
                .as_object()?
                .iter()
                .map(|(axis, at)| Some((axis.clone(), list(at, Json::as_i64)?)))
                .collect::<Option<Vec<_>>>()
        };
        for (axis, positions) in self
            .get("directional", "an object of axes and lists of positions", borders)?
            .unwrap_or_default()
        {
            tiling.break_at(domain.axis(&AxisRef::Name(axis))?, positions)?;
        }
        let mut borders = vec![Vec::new(); domain.ndims()];
        for area in self
            .get("areas", "a list of domains", |value| list(value, Json::as_str))?
            .unwrap_or_default()
        {
            for (borders, subscript) in
                borders.iter_mut().zip(ops::subscripts_for(domain, &text::parse_window(area)?)?)
            {
                let span = subscript.span();
                borders.extend(
                    [(span.lo != i64::MIN).then_some(span.lo), span.hi.checked_add(1)]
                        .into_iter()
                        .flatten(),
                );
            }
        }
        borders
            .into_iter()
            .enumerate()
            .try_for_each(|(axis, positions)| tiling.break_at(axis, positions))
    }
}

fn list<'a, T>(value: &'a Json, item: impl Fn(&'a Json) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

export! {
    fn md_retile(_, array: Array, options: Map<String, Json>) -> Array {
        if let Some(name) = options.keys().find(|name| !OPTIONS.contains(&name.as_str())) {
            return Err(Error::Argument(format!("unknown option \"{}\", expected one of {}", text::excerpt(name), OPTIONS.join(", "))));
        }
        let options = Options(options);
        let codec = options.get("codec", "a string", Json::as_str)?.map(str::parse).transpose()?;
        if options.0.keys().eq(["codec"]) {
            return Ok(ops::retile(&array, None, codec));
        }
        let mut tiling = options.grid(&array)?;
        options.add_breaks(array.domain(), &mut tiling)?;
        Ok(ops::retile(&array, Some(tiling), codec))
    }
}
