//! Finding the EPSG code of a system.
//!
//! PROJ only proposes codes. One is taken if it has the same datum, and gives the same coordinates.

use serde_json::{Value, json};

use crate::cache::Cache;
use crate::compare::{is_same, places_in};
use crate::compose::{degrees_on, in_unit};
use crate::error::Result;
use crate::operation::{Operation, is_within};
use crate::parts::{Parts, is_name, size_of_unit};
use crate::proj::{Category, Context, Object};
use crate::spelling::WGS84;

const MOST_PROPOSED: i32 = 400;
const MOST_TRIED: usize = 6;
/// In metres. The published shifts of one datum differ by about this much.
const SHIFT_TOLERANCE: f64 = 10.0;

/// The codes of a system's parts.
#[derive(Clone, Copy)]
pub struct Codes {
    pub horizontal: Option<u32>,
    pub vertical: Option<u32>,
}

/// Identifies a definition, or recalls the answer.
pub fn codes(definition: &str) -> Result<Codes> {
    thread_local! {
        static CODES: Cache<Codes> = const { Cache::new(128) };
    }
    let identify = || {
        let parts = Parts::of(definition)?;
        let vertical = parts.is_compound.then(|| vertical(&parts)).flatten();
        Ok(Codes { horizontal: horizontal(&parts), vertical })
    };
    CODES.with(|cache| cache.get(definition, identify))
}

/// The code that PROJJSON claims for itself.
fn claimed(json: &Value) -> Option<u32> {
    let id = json.get("id").unwrap_or(&json["ids"][0]);
    let code = id["code"].as_u64().filter(|_| id["authority"] == "EPSG")?;
    code.try_into().ok()
}

fn horizontal(parts: &Parts) -> Option<u32> {
    if let Some(code) = parts.definition.strip_prefix("EPSG:") {
        return if parts.is_compound { claimed(&parts.json) } else { code.parse().ok() };
    }
    if let Some(code) = claimed(&parts.json).filter(|code| fits(parts, *code)) {
        return Some(code);
    }
    // Many systems share an ellipsoid, and a search among them all takes seconds.
    if !parts.has_named_datum() {
        return None;
    }
    // EPSG has some systems twice, and only the name tells which is meant.
    if let Some(code) = namesake(parts).filter(|code| fits(parts, *code)) {
        return Some(code);
    }
    let unit = size_of_unit(&parts.geographic()["coordinate_system"]["axis"][0]["unit"])?;
    let mut proposed = proposals(parts, in_unit(degrees_on(parts.frame.json()?), unit)?)?;
    if parts.json["type"] == "ProjectedCRS" {
        let mut json = parts.json.clone();
        json["base_crs"] = proposed.first()?.json()?;
        proposed = proposals(parts, json)?;
    }
    proposed.iter().take(MOST_TRIED).filter_map(Object::code).find(|code| fits(parts, *code))
}

fn namesake(parts: &Parts) -> Option<u32> {
    let name = parts.json["name"].as_str().filter(|name| is_name(name))?;
    Context::get().ok()?.named(name, Category::System)?.code()
}

/// The systems that resemble `json`, and have the datum of `parts`.
fn proposals(parts: &Parts, mut json: Value) -> Option<Vec<Object>> {
    // A name or a code would lead PROJ to look at nothing else, or to a slow search for like names.
    json["name"] = json!("unknown");
    json.as_object_mut()?.retain(|key, _| key != "id" && key != "ids");
    let mut found = Context::get().ok()?.create(&json.to_string())?.look_alikes(MOST_PROPOSED);
    found.retain(|system| parts.has_datum_of(system));
    Some(found)
}

fn fits(parts: &Parts, code: u32) -> bool {
    let definition = format!("EPSG:{code}");
    let Ok(known) = Parts::of(&definition) else {
        return false;
    };
    parts.has_named_datum() == known.has_named_datum()
        && !known.is_compound
        && is_same(&parts.definition, &definition) == Ok(true)
        && (!parts.has_shift() || has_usual_shift(parts, &known) == Some(true))
}

/// Whether the shift that a definition gives is, somewhere, near the one that its code implies.
fn has_usual_shift(parts: &Parts, known: &Parts) -> Option<bool> {
    let mut ours = places_in(known.plain.area_of_use()?);
    let mut theirs = ours.clone();
    Operation::between(WGS84, &parts.definition).ok()?.apply(&mut ours);
    Operation::between(WGS84, &known.definition).ok()?.apply(&mut theirs);
    let mut pairs = ours.into_iter().zip(theirs);
    Some(pairs.any(|(one, other)| is_within(parts, one, other, SHIFT_TOLERANCE)))
}

fn vertical(parts: &Parts) -> Option<u32> {
    let mut system = parts.whole.component(1).filter(|_| parts.whole.component(2).is_none())?;
    if system.json()?["type"] == "BoundCRS" {
        system = system.base()?;
    }
    let code = claimed(&system.json()?)?;
    let known = Context::get().ok()?.look_up("EPSG", &code.to_string(), Category::System)?;
    known.is_equivalent(&system).then_some(code)
}
