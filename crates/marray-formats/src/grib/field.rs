//! What the keys of a field say: which variable it belongs to, and where in that it lies.

use std::collections::BTreeMap;
use std::rc::Rc;

use marray::Result;

use super::keys::{Keys, Reader};
use super::level;
use super::sections::FieldBytes;
use super::times::{self, Times};
use crate::attrs::Object;

const TEXTS: &[&str] =
    &["cfVarName", "shortName", "stepType", "dataType", "centre", "experimentVersionNumber"];
const NUMBERS: &[&str] = &[
    "paramId",
    "number",
    "discipline",
    "parameterCategory",
    "parameterNumber",
    "table2Version",
    "indicatorOfParameter",
    "typeOfStatisticalProcessing",
    "generatingProcessIdentifier",
    "systemNumber",
    "probabilityType",
    "scaledValueOfLowerLimit",
    "scaleFactorOfLowerLimit",
    "scaledValueOfUpperLimit",
    "scaleFactorOfUpperLimit",
];
/// Keys that tell apart fields of one parameter, and what a name calls each.
const DETAILS: [(&str, &str); 15] = [
    ("derivedForecast", "derived"),
    ("percentileValue", "percentile"),
    ("quantileValue", "quantile"),
    ("clusterIdentifier", "cluster"),
    ("constituentType", "constituent"),
    ("aerosolType", "aerosol"),
    ("modeNumber", "mode"),
    ("scaledValueOfFirstSize", "size"),
    ("scaledValueOfFirstWavelength", "wavelength"),
    ("scaledValueOfCentralWaveNumber", "wavenumber"),
    ("channelNumber", "channel"),
    ("directionNumber", "direction"),
    ("frequencyNumber", "frequency"),
    ("tileIndex", "tile"),
    ("spatialProcessing", "spatial"),
];
/// The types of data that are the parameter itself, and so may be steps or members of one variable.
const PLAIN_TYPES: [&str; 6] = ["an", "fc", "af", "cf", "pf", "cp"];

/// A way in which two variables of one name can differ. Their names show these in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Facet {
    LevelType,
    StepType,
    Period,
    /// One of [`DETAILS`].
    Detail(usize),
    Probability,
    /// Such as the mean of an ensemble, or its spread.
    Statistic,
    Members,
    Centre,
    Grid,
    Parameter,
    /// One of the [`Field::origin`].
    Origin(usize),
    Repeat,
}

/// All that the fields of a variable have in common.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    /// As cfgrib gives it, such as `t2m`.
    pub name: String,
    /// Such as `2t`.
    pub short_name: String,
    pub facets: BTreeMap<Facet, String>,
    /// The feature that keeps it from being read.
    pub obstacle: Option<String>,
}

#[derive(Clone)]
pub struct Field {
    pub bytes: FieldBytes,
    pub times: Times,
    pub level: [f64; 2],
    pub member: Option<i64>,
    /// How it was made. That parts a variable only where two fields would lie in one place.
    pub origin: Rc<[Option<String>; 4]>,
}

/// `header` is that of `bytes`. The kind lacks its grid.
pub fn read(reader: &Reader, bytes: FieldBytes, header: &[u8]) -> Result<(Kind, Field)> {
    let texts = [TEXTS, level::TEXTS].concat();
    let details = DETAILS.map(|(key, _)| key);
    let numbers = [NUMBERS, &details, level::NUMBERS, times::NUMBERS].concat();
    let keys = reader.keys(header, &texts, &numbers)?;

    let (level_type, level) = level::read(&keys, bytes.edition);
    let times = Times::read(&keys, bytes.edition);
    let member = keys.integer("number");
    let mut facets = facets(&keys);
    facets.insert(Facet::LevelType, level_type);
    facets.extend(member.map(|_| (Facet::Members, "members".into())));
    let short_name = keys.text("shortName").map_or_else(|| numbered_name(&keys), Into::into);
    let kind = Kind {
        name: keys.text("cfVarName").map_or_else(|| short_name.clone(), Into::into),
        short_name,
        facets,
        obstacle: times.as_ref().err().map(ToString::to_string),
    };
    let origin = Rc::new(origin(&keys));
    Ok((kind, Field { bytes, times: times.unwrap_or_default(), level, member, origin }))
}

/// For a parameter that the tables of ecCodes lack.
fn numbered_name(keys: &Keys) -> String {
    let parts: &[&str] = match keys.number("parameterCategory") {
        Some(_) => &["discipline", "parameterCategory", "parameterNumber"],
        None => &["table2Version", "indicatorOfParameter"],
    };
    let numbers = parts.iter().filter_map(|key| keys.integer(key));
    numbers.fold("param".into(), |name, number| format!("{name}_{number}"))
}

fn facets(keys: &Keys) -> BTreeMap<Facet, String> {
    let mut facets = BTreeMap::new();
    let step_type = match (keys.text("stepType"), keys.integer("typeOfStatisticalProcessing")) {
        (None | Some("instant"), Some(code)) => format!("process{code}"),
        (name, _) => name.unwrap_or("instant").into(),
    };
    facets.insert(Facet::StepType, step_type);
    for (index, (key, word)) in DETAILS.iter().enumerate() {
        let detail = keys.number(key).map(|number| format!("{word}{number}"));
        facets.extend(detail.map(|detail| (Facet::Detail(index), detail)));
    }
    facets.extend(probability(keys).map(|event| (Facet::Probability, event)));
    let statistic = keys.text("dataType").filter(|name| !PLAIN_TYPES.contains(name));
    facets.extend(statistic.map(|name| (Facet::Statistic, name.into())));
    facets.extend(keys.text("centre").map(|name| (Facet::Centre, name.into())));
    facets.extend(keys.integer("paramId").map(|id| (Facet::Parameter, format!("id{id}"))));
    facets
}

/// The event that the field gives the probability of, by the standard's table 4.9.
fn probability(keys: &Keys) -> Option<String> {
    let limit = |which: &str| {
        let value = format!("scaledValueOf{which}Limit");
        let limit = keys.scaled(&value, &format!("scaleFactorOf{which}Limit"));
        limit.map(|limit| limit.to_string()).unwrap_or_default()
    };
    Some(match keys.integer("probabilityType")? {
        0 => format!("below{}", limit("Lower")),
        1 => format!("above{}", limit("Upper")),
        2 => format!("from{}to{}", limit("Lower"), limit("Upper")),
        3 => format!("above{}", limit("Lower")),
        4 => format!("below{}", limit("Upper")),
        other => format!("event{other}at{}to{}", limit("Lower"), limit("Upper")),
    })
}

fn origin(keys: &Keys) -> [Option<String>; 4] {
    let data_type = keys.text("dataType").map(|name| match name {
        "cf" | "pf" | "cp" => "ensemble",
        other => other,
    });
    [
        data_type.map(Into::into),
        keys.text("experimentVersionNumber").map(|version| format!("expver{version}")),
        keys.integer("systemNumber").map(|number| format!("system{number}")),
        keys.integer("generatingProcessIdentifier").map(|number| format!("model{number}")),
    ]
}

/// The attributes of the variable that a field of this kind and header belongs to.
pub fn attrs(reader: &Reader, kind: &Kind, header: &[u8]) -> Result<Object> {
    let texts = ["name", "units", "cfName", "centre", "gridType"];
    let numbers = [&["paramId", "uvRelativeToGrid"], &DETAILS.map(|(key, _)| key)[..]].concat();
    let keys = reader.keys(header, &texts, &numbers)?;
    let facet = |facet| kind.facets.get(&facet).map(String::as_str);
    let is_probability = facet(Facet::Probability).is_some();
    let method = match facet(Facet::StepType) {
        Some("accum") => Some("time: sum"),
        Some("avg") => Some("time: mean"),
        Some("max") => Some("time: maximum"),
        Some("min") => Some("time: minimum"),
        _ => None,
    };
    let texts = [
        ("long_name", keys.text("name")),
        ("units", if is_probability { Some("%") } else { keys.text("units") }),
        ("standard_name", keys.text("cfName").filter(|_| !is_probability)),
        ("cell_methods", method),
        ("GRIB_shortName", Some(&kind.short_name)),
        ("GRIB_centre", keys.text("centre")),
        ("GRIB_gridType", keys.text("gridType")),
        ("GRIB_typeOfLevel", facet(Facet::LevelType)),
        ("GRIB_stepType", facet(Facet::StepType)),
        ("GRIB_dataType", facet(Facet::Statistic)),
        ("GRIB_probability", facet(Facet::Probability)),
    ];
    let mut attrs = Object::new();
    for (name, text) in texts {
        attrs.extend(text.map(|text| (name.into(), text.into())));
    }
    for key in numbers {
        attrs.extend(keys.integer(key).map(|number| (format!("GRIB_{key}"), number.into())));
    }
    Ok(attrs)
}
