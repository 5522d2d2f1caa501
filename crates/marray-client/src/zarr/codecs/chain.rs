//! Puts the filters of an array where zarrs takes codecs from bytes to bytes.

use serde_json::{Value, json};

use super::PREFIX;
use super::filter::{self, BIG_ENDIAN};

pub fn arrange(json: &mut Value) {
    if let Some(Value::Array(filters)) = json.get_mut("filters") {
        filters.retain(|filter| !only_rounds(&filter["id"]));
    }
    let cell = json["data_type"].clone();
    if let Some(Value::Array(codecs)) = json.get_mut("codecs") {
        arrange_v3(codecs, &cell);
    }
}

/// Whether a codec leaves nothing to undo.
fn only_rounds(name: &Value) -> bool {
    name.as_str().is_some_and(|name| name.trim_start_matches(PREFIX) == "bitround")
}

fn filter_name(codec: &Value) -> Option<&str> {
    let name = codec["name"].as_str()?.strip_prefix(PREFIX)?;
    filter::NAMES.contains(&name).then_some(name)
}

/// Zarr 3 lists filters before the codec that makes bytes of cells. They move behind it.
fn arrange_v3(codecs: &mut Vec<Value>, cell: &Value) {
    codecs.retain(|codec| !only_rounds(&codec["name"]));
    let makes_bytes = |codec: &Value| {
        codec == "bytes" || codec["name"] == "bytes" || codec["name"] == "sharding_indexed"
    };
    let Some(end) = codecs.iter().position(makes_bytes) else { return };
    let mut filters = Vec::new();
    let mut before = Vec::new();
    let mut needs_order = false;
    for codec in codecs.drain(..end) {
        needs_order |= matches!(filter_name(&codec), Some("delta" | "packbits"));
        match filter_name(&codec) {
            Some(_) => filters.push(codec),
            // zarrs refuses this by its name, since its cells would come in another order.
            None if needs_order => before.push(json!({"name": "a transposition after a filter"})),
            None => before.push(codec),
        }
    }
    if let Some(Value::Array(inner)) = codecs[0].pointer_mut("/configuration/codecs") {
        if needs_order {
            before.push(json!({"name": "a filter over a whole shard"}));
        }
        inner.splice(..0, filters);
        arrange_v3(inner, cell);
    } else if let Some(last) = filters.last_mut() {
        let is_big_endian = codecs[0]["configuration"]["endian"] == "big";
        if let Some(Value::Object(settings)) = last.get_mut("configuration") {
            settings.insert(BIG_ENDIAN.into(), is_big_endian.into());
        }
        if let Some(Value::Object(settings)) = filters[0].get_mut("configuration") {
            settings.entry("dtype").or_insert(cell.clone());
        }
        codecs[0] = json!({"name": "bytes", "configuration": {"endian": "little"}});
        codecs.splice(1..1, filters);
    }
    codecs.splice(..0, before);
}
