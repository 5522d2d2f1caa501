//! Whether the same number means the same in two arrays whose cells are to share one.

use serde_json::{Map, Value};

use crate::Schema;
use crate::coords::units;
use crate::doubt::Doubt;
use crate::message::excerpt;

/// The attributes that unpack stored numbers, with the values that change nothing.
const PACKING: [(&str, f64); 2] = [("scale_factor", 1.0), ("add_offset", 0.0)];

/// Why the cells of `other` cannot stand under the attributes of `model`, if they cannot.
/// `partners` has the band of `other` that goes with each of the model's.
pub fn different_meaning(model: &Schema, other: &Schema, partners: &[usize]) -> Option<Doubt> {
    if model.attrs_text() == other.attrs_text() {
        return None;
    }
    let attrs = [model.attrs(), other.attrs()];
    for (band, &partner) in partners.iter().enumerate() {
        crate::interrupt::poll_at(band);
        let both = |key: &str| {
            [of_band(model, &attrs[0], band, key), of_band(other, &attrs[1], partner, key)]
        };
        for (key, neutral) in PACKING {
            let [ours, theirs] =
                both(key).map(|value| value.and_then(Value::as_f64).unwrap_or(neutral));
            // One file may have it in single precision.
            if ours as f32 != theirs as f32 {
                return Some(Doubt {
                    problem: format!("the arrays differ in their {key}: {ours} and {theirs}"),
                    cure: "Apply each array's own first, with md_unpack.".into(),
                });
            }
        }
        if let [Some(Value::String(ours)), Some(Value::String(theirs))] = both("units")
            && units::factor(theirs, ours) != Some(1.0)
            && spelling(ours) != spelling(theirs)
        {
            let [ours, theirs] = [ours, theirs].map(|units| excerpt(units));
            return Some(Doubt {
                problem: format!("the arrays differ in their units: \"{ours}\" and \"{theirs}\""),
                cure: "Convert the cells of one by arithmetic. If only the spelling differs, \
                       correct it with md_with_attrs."
                    .into(),
            });
        }
    }
    None
}

/// One spelling for units that files write in several.
fn spelling(units: &str) -> String {
    let plain = units.to_ascii_lowercase().replace(['_', ' '], "");
    match plain.as_str() {
        "k" | "kelvin" | "degk" | "degreesk" | "degreek" => "K".into(),
        "degc" | "°c" | "celsius" | "degreesc" | "degreec" | "degreescelsius" | "degreecelsius" => {
            "degC".into()
        }
        _ => units.trim().replace("**", "").replace('^', ""),
    }
}

fn of_band<'a>(
    schema: &Schema,
    attrs: &'a Map<String, Value>,
    band: usize,
    key: &str,
) -> Option<&'a Value> {
    let name = schema.bands()[band].name.as_deref();
    let own = name.and_then(|name| attrs.get("bands")?.get(name)?.get(key));
    own.or(attrs.get(key))
}
