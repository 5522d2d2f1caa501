//! The few attributes that an array keeps. None is a name, a date or an identifier.

use encoding_rs::Encoding;
use marray::Result;

use super::data_set::DataSet;
use super::image::Image;
use super::tags;
use crate::attrs::Object;

const DESCRIPTION_BYTES: usize = 256;
/// The numbers in DICOM's names of character sets, with the web's names for them.
const CHARACTER_SETS: [(&str, &str); 14] = [
    ("101", "iso-8859-2"),
    ("109", "iso-8859-3"),
    ("110", "iso-8859-4"),
    ("126", "iso-8859-7"),
    ("127", "iso-8859-6"),
    ("138", "iso-8859-8"),
    ("144", "iso-8859-5"),
    ("148", "iso-8859-9"),
    ("166", "tis-620"),
    ("192", "utf-8"),
    ("13", "shift_jis"),
    ("87", "iso-2022-jp"),
    ("GB18030", "gb18030"),
    ("GBK", "gbk"),
];

pub fn read(image: &Image, is_raw: bool) -> Result<Object> {
    let data = &image.data;
    let mut attrs = Object::new();
    let mut keep = |name: &str, text: Option<String>| {
        attrs.extend(text.map(|text| (name.to_owned(), text.into())));
    };
    keep("modality", data.text(tags::MODALITY)?);
    keep("series_description", description(data)?);
    keep("photometric", data.text(tags::PHOTOMETRIC)?.filter(|name| name == "MONOCHROME1"));
    // The rest is about the values that the stored numbers stand for.
    if is_raw {
        return Ok(attrs);
    }
    let descriptions = image.descriptions()?;
    keep("units", units(&descriptions)?);
    for data in &descriptions {
        let center = data.hint(tags::WINDOW_CENTER)?;
        if let Some((center, width)) = center.zip(data.hint(tags::WINDOW_WIDTH)?) {
            attrs.insert("window_center".into(), center.into());
            attrs.insert("window_width".into(), width.into());
        }
    }
    Ok(attrs)
}

fn units(descriptions: &[DataSet]) -> Result<Option<String>> {
    let file = &descriptions[0];
    let is_ct = file.text(tags::MODALITY)?.as_deref() == Some("CT");
    // CT names its units only if they are not Hounsfield's.
    let mut units = (is_ct && file.has(tags::RESCALE_INTERCEPT)).then(|| "HU".to_owned());
    for tag in [tags::RESCALE_TYPE, tags::TABLE_TYPE, tags::PET_UNITS, tags::DOSE_UNITS] {
        for data in descriptions {
            units = data.text(tag)?.or(units);
        }
    }
    Ok(units.and_then(|units| match units.as_str() {
        // "Unspecified".
        "US" => None,
        "GY" => Some("Gy".into()),
        "BQML" => Some("Bq/ml".into()),
        _ => Some(units),
    }))
}

/// That of the series, which is the only text that may be in the file's own character set.
pub fn description(data: &DataSet) -> Result<Option<String>> {
    let named = data.text(tags::CHARACTER_SET)?.unwrap_or_default();
    let number = named.rsplit([' ', '\\']).next();
    let label = CHARACTER_SETS.iter().find(|known| Some(known.0) == number).map(|known| known.1);
    let encoding = label.and_then(|label| Encoding::for_label(label.as_bytes()));
    let bytes = data.bytes(tags::SERIES_DESCRIPTION)?;
    let bytes = &bytes[..bytes.len().min(DESCRIPTION_BYTES)];
    let text = encoding.unwrap_or(encoding_rs::WINDOWS_1252).decode(bytes).0;
    let text = text.replace(char::is_control, " ");
    Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
}
