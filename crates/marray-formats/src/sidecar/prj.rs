//! The `.prj` beside an ASCII grid: WKT, or Arc/Info's older lines of a key and a value.

use marray::Result;

use super::{Sidecar, place};
use crate::fault::invalid;
use crate::opened::Opened;

/// For each datum of Arc/Info's, the code of its degrees, and its UTM zones in the north: the code
/// before that of zone 1, and the last zone.
const DATUMS: [(&str, u32, u32, u32); 3] =
    [("WGS84", 4326, 32600, 60), ("NAD83", 4269, 26900, 23), ("NAD27", 4267, 26700, 22)];
/// How far the codes of WGS 84's zones in the south are from those in the north.
const SOUTH: u32 = 100;

pub fn names(file: &str) -> [String; 2] {
    let stem = file.rsplit_once('.').map_or(file, |parts| parts.0);
    [format!("{stem}.prj"), format!("{stem}.PRJ")]
}

pub fn apply<'a>(mut opened: Opened<'a>, file: &Sidecar) -> Result<Opened<'a>> {
    file.blame(|| {
        let text = file.text()?;
        if text.trim().is_empty() {
            return Ok(opened);
        }
        if text.matches('[').count() != text.matches(']').count() {
            return Err(invalid("truncated: its brackets do not pair"));
        }
        match older_form(&text).or_else(|| place::system_name(text.trim())) {
            Some(name) => opened.schema = place::with_system(opened.schema, name)?,
            None => {
                let name = &file.name;
                opened
                    .left_out
                    .push(format!("{name} is left out: its coordinate system is unknown"));
            }
        }
        Ok(opened)
    })
}

/// The code of a system in degrees or of a UTM zone in metres.
fn older_form(text: &str) -> Option<String> {
    let value = |key: &str| {
        text.lines().take(100).find_map(|line| {
            let (own, value) = line.trim().split_once(char::is_whitespace)?;
            own.eq_ignore_ascii_case(key).then(|| value.trim().to_ascii_uppercase())
        })
    };
    let shift = |key: &str| value(key).map_or(Some(0.0), |text| text.parse::<f64>().ok());
    let datum = value("Datum")?;
    let &(_, degrees, zones, last_zone) = DATUMS.iter().find(|known| known.0 == datum)?;
    let northing = shift("Yshift")?;
    if shift("Xshift")? != 0.0 {
        return None;
    }
    let code = match (value("Projection")?.as_str(), value("Units").as_deref()) {
        ("GEOGRAPHIC", None | Some("DD")) if northing == 0.0 => degrees,
        ("UTM", None | Some("METERS")) => {
            let zone: i32 = value("Zone")?.parse().ok()?;
            // A zone in the south is negative, or has its false northing as a shift.
            let is_south = match northing {
                0.0 => zone < 0,
                10_000_000.0 if zone > 0 => true,
                _ => return None,
            };
            let has_code =
                (1..=last_zone).contains(&zone.unsigned_abs()) && (!is_south || datum == "WGS84");
            has_code.then(|| zones + zone.unsigned_abs() + if is_south { SOUTH } else { 0 })?
        }
        _ => return None,
    };
    Some(format!("EPSG:{code}"))
}
