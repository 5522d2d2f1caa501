//! Refusing at once, and with a reason, what is too large or senseless. The rest gets a trial.
//!
//! A path is refused here too, for a clear message. It is the context that keeps PROJ from files.

use serde_json::Value;

use crate::error::{Error, Result};
use crate::proj::{Object, Wkt};

const MOST_BYTES: usize = 64 * 1024;
/// For a PROJ string, and for each name or remark in WKT.
const MOST_BYTES_IN_A_STRING: usize = 4096;
// PROJ searches its database for many of the nodes of WKT, and for each grid in a list.
const MOST_NODES: usize = 400;
/// A horizontal and a vertical one, each with the one that it is shifted to.
const MOST_DATUMS: usize = 4;
const MOST_PARAMETERS: usize = 100;
const MOST_COMMAS: usize = 16;
const TOO_MUCH: &str = "it has too many parts, or one that is too long";

/// Refuses a text that is too long to be a system.
pub fn check_length(text: &str) -> Result<()> {
    match text.len() {
        ..=MOST_BYTES => Ok(()),
        _ => Err(Error::refused(text, "it is longer than 64 KiB")),
    }
}

/// Checks WKT before PROJ reads it.
pub fn check_wkt(wkt: &str) -> Result<()> {
    // PROJ takes curly quotes too. With those, all of the text is counted.
    let step = if wkt.contains('\u{201c}') { 1 } else { 2 };
    let unquoted = wkt.split('"').step_by(step).collect::<String>().to_ascii_uppercase();
    let heads = || unquoted.split(['[', '(']).map(str::trim_end);
    let is_datum =
        |head: &&str| ["DATUM", "TRF", "VRF", "ENSEMBLE"].iter().any(|end| head.ends_with(end));
    if heads().count() > MOST_NODES
        || heads().filter(is_datum).count() > MOST_DATUMS
        || wkt.split('"').skip(1).step_by(2).any(|text| text.len() > MOST_BYTES_IN_A_STRING)
    {
        return Err(Error::refused(wkt, TOO_MUCH));
    }
    check_parameters(wkt)
}

/// Checks a PROJ string before PROJ reads it.
pub fn check_proj_string(text: &str) -> Result<()> {
    if text.len() > MOST_BYTES_IN_A_STRING {
        return Err(Error::refused(text, TOO_MUCH));
    }
    check_parameters(text)
}

/// Checks the parameters of a PROJ string, also of one within WKT.
fn check_parameters(text: &str) -> Result<()> {
    let pieces: Vec<_> = text.splitn(MOST_PARAMETERS + 1, '=').collect();
    if pieces.len() > MOST_PARAMETERS {
        return Err(Error::refused(text, TOO_MUCH));
    }
    for pair in pieces.windows(2) {
        let key = pair[0].trim_end().to_ascii_lowercase();
        let value = pair[1].split_whitespace().next().unwrap_or_default();
        let value = value.trim_start_matches('"').split('"').next().unwrap_or_default();
        let is_file = ["init", "grids", "file", "model"].iter().any(|end| key.ends_with(end));
        if key.ends_with("proj") && value == "pipeline" {
            return Err(Error::refused(text, "a pipeline is not a system"));
        }
        if is_file && value.contains(['/', '\\']) {
            return Err(Error::refused(text, "it names a file by its path"));
        }
    }
    Ok(())
}

/// Checks a user's system, and each that it is made of, before PROJ works with it.
pub fn check_system(system: &Object) -> Result<(), &'static str> {
    let json = system.json().ok_or("it is incomplete")?;
    if !system.wkt(Wkt::Two).is_some_and(|wkt| has_sane_units(&wkt)) {
        return Err("it has a unit of an impossible size");
    }
    let lists = ["conversion", "transformation"].map(|key| &json[key]["parameters"]);
    let values = lists.into_iter().filter_map(Value::as_array).flatten();
    let as_proj = system.proj_string().unwrap_or_default();
    let is_long_list = |text: &str| text.matches(',').count() > MOST_COMMAS;
    if values.filter_map(|one| one["value"].as_str()).any(is_long_list) || is_long_list(&as_proj) {
        return Err(TOO_MUCH);
    }
    let kind = json["type"].as_str().unwrap_or_default();
    let inner: Vec<_> = match kind {
        "CompoundCRS" => (0..).map_while(|at| system.component(at)).collect(),
        "BoundCRS" => [system.base(), system.hub()].into_iter().flatten().collect(),
        _ if json["base_crs"].is_object() => Vec::from_iter(system.base()),
        _ => Vec::new(),
    };
    inner.iter().try_for_each(check_system)
}

/// This reads WKT 2, since PROJJSON leaves out the size of any unit that is called a degree.
fn has_sane_units(wkt: &str) -> bool {
    let unquoted: String = wkt.split('"').step_by(2).collect();
    let is_sane = |kind: &str, most: f64| {
        let mut sizes =
            unquoted.split(kind).skip(1).filter_map(|rest| rest.split([',', ']']).next());
        sizes.all(|size| size.parse().is_ok_and(|size: f64| (1e-12..=most).contains(&size)))
    };
    is_sane("ANGLEUNIT[,", 7.0) && is_sane("UNIT[,", 1e9)
}
