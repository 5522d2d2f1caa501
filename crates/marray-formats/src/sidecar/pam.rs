//! The `.aux.xml`, in which GDAL, QGIS and ArcGIS keep what a format has no room for.

use marray::cell::{CellType, Scalar};
use marray::message::excerpt;
use marray::{Result, Schema, interrupt, limits};
use serde_json::Value;

use super::Sidecar;
use super::place::{self, number};
use crate::attrs::Object;
use crate::fault::invalid;
use crate::geotransform::PixelSteps;
use crate::opened::Opened;
use crate::xml::Element;
use crate::{masking, nodata};

/// The elements that are read. Statistics, histograms and tables of attributes are not.
const ELEMENTS: &[&str] = &[
    "Description",
    "GCP",
    "GCPList",
    "GeoTransform",
    "GeodataXform",
    "MDI",
    "Metadata",
    "NoDataValue",
    "Offset",
    "PAMRasterBand",
    "SRS",
    "Scale",
    "SourceGCPs",
    "SpatialReference",
    "UnitType",
    "WKT",
];
/// As for the same texts within a TIFF file.
const TEXT_CHARS: usize = 200;

pub struct Pam<'a> {
    file: &'a Sidecar,
    root: Element,
}

impl<'a> Pam<'a> {
    pub fn read(file: &'a Sidecar) -> Result<Self> {
        file.blame(|| {
            let root = Element::parse(&file.text()?, ELEMENTS)?;
            match root.name() {
                "PAMDataset" | "GeodataXform" => Ok(Self { file, root }),
                other => Err(invalid(format!("it holds {}, not PAMDataset", excerpt(other)))),
            }
        })
    }

    pub fn has_control_points(&self) -> bool {
        self.control_list().is_some()
    }

    /// Applies the place, the coordinate system, and what is said of the bands but for their nulls.
    pub fn describe<'b>(&self, mut opened: Opened<'b>) -> Result<Opened<'b>> {
        self.file.blame(|| {
            let mut system = self.root.child_text("SRS");
            if let Some(transform) = self.transform()? {
                opened.schema = place::with_transform(opened.schema, &transform)?;
            } else if let Some(list) = self.control_list() {
                opened.schema = place::with_control_points(opened.schema, control_points(list)?)?;
                system = list.attribute("Projection").filter(|text| !text.is_empty()).or(system);
            }
            match self.arcgis() {
                Some(arcgis) if arcgis.child("SourceGCPs").is_some() => {
                    opened.left_out.push(self.lacks("ArcGIS's control points, which are not read"));
                }
                Some(arcgis) => {
                    let reference = arcgis.child("SpatialReference");
                    system = system.or(reference.and_then(|reference| reference.child_text("WKT")));
                }
                None => {}
            }
            match system.map(place::system_name) {
                Some(Some(name)) => opened.schema = place::with_system(opened.schema, name)?,
                Some(None) => {
                    opened.left_out.push(self.lacks("a coordinate system that is unknown"))
                }
                None => {}
            }
            if !opened.is_from_palette {
                opened.schema = self.with_band_facts(opened.schema)?;
            }
            Ok(opened)
        })
    }

    pub fn mark_nulls<'b>(&self, mut opened: Opened<'b>) -> Result<Opened<'b>> {
        // What a reader has applied itself, such as a PNG's transparent colour, comes first.
        if opened.nulls.is_empty() && opened.schema.attr(nodata::ATTR).is_some() {
            return Ok(opened);
        }
        let mut values = vec![None; opened.schema.bands().len()];
        for (band, element) in self.bands(values.len()) {
            interrupt::check()?;
            let Some(value) = element.child("NoDataValue") else { continue };
            let ty = opened.schema.bands()[band].ty.lane();
            values[band] = Some(self.file.blame(|| nodata_cells(value, ty))?);
        }
        let has_values = values.iter().any(Option::is_some);
        match self.item(masking::PIXEL_VALUES) {
            None if !has_values => Ok(opened),
            _ if opened.is_from_palette => {
                let what = "a nodata value for positions in the palette, which the array lacks";
                opened.left_out.push(self.lacks(what));
                Ok(opened)
            }
            Some(text) => masking::by_pixel(opened, text),
            None => masking::by_band(opened, values),
        }
    }

    fn lacks(&self, what: &str) -> String {
        format!("part of {} is left out: it has {what}", self.file.name)
    }

    /// An item of the default domain of metadata.
    fn item(&self, key: &str) -> Option<&str> {
        let is_default = |list: &&Element| list.attribute("domain").is_none_or(str::is_empty);
        let lists = self.root.children("Metadata").filter(is_default);
        let mut items = lists.flat_map(|list| list.children("MDI"));
        items.find(|item| item.attribute("key") == Some(key)).map(Element::text)
    }

    /// ArcGIS's own account of the place.
    fn arcgis(&self) -> Option<&Element> {
        if self.root.name() == "GeodataXform" {
            return Some(&self.root);
        }
        self.root.children("Metadata").find_map(|list| list.child("GeodataXform"))
    }

    fn control_list(&self) -> Option<&Element> {
        self.root.child("GCPList").filter(|list| list.child("GCP").is_some())
    }

    fn transform(&self) -> Result<Option<PixelSteps>> {
        let Some(text) = self.root.child_text("GeoTransform") else { return Ok(None) };
        let numbers = text.split(',').take(7).map(number).collect::<Result<Vec<_>>>()?;
        let [x, a, b, y, d, e] = numbers[..] else {
            return Err(invalid("its GeoTransform does not have 6 numbers"));
        };
        // This is what GDAL has for an image with no place.
        if numbers == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0] {
            return Ok(None);
        }
        let from_corner = PixelSteps { origin: [x, y], down: [b, e], across: [a, d] };
        Ok(Some(from_corner.moved_by_pixels(0.5)))
    }

    /// The elements about the first `count` bands, each with its band's position.
    fn bands(&self, count: usize) -> impl Iterator<Item = (usize, &Element)> {
        self.root.children("PAMRasterBand").filter_map(move |element| {
            let band = element.attribute("band")?.trim().parse::<usize>().ok()?.checked_sub(1)?;
            (band < count).then_some((band, element))
        })
    }

    fn with_band_facts(&self, schema: Schema) -> Result<Schema> {
        let mut attrs = schema.attrs();
        for (band, element) in self.bands(schema.bands().len()) {
            interrupt::check()?;
            let facts = band_facts(element)?;
            if facts.is_empty() {
                continue;
            }
            let own = match &schema.bands()[band].name {
                Some(name) => member(&mut attrs, "bands").and_then(|bands| member(bands, name)),
                None => Some(&mut attrs),
            };
            let Some(own) = own else { continue };
            // A scale and an offset replace those of the file as a pair.
            if facts.values().any(Value::is_number) {
                own.remove("scale_factor");
                own.remove("add_offset");
            }
            own.extend(facts);
        }
        schema.with_attrs(attrs)
    }
}

/// The object of this name, which is made if there is none.
fn member<'a>(parent: &'a mut Object, name: &str) -> Option<&'a mut Object> {
    parent.entry(name).or_insert_with(|| Object::new().into()).as_object_mut()
}

fn band_facts(band: &Element) -> Result<Object> {
    let mut facts = Object::new();
    for (element, attr) in [("Description", "long_name"), ("UnitType", "units")] {
        if let Some(text) = band.child_text(element) {
            facts.insert(attr.into(), text.chars().take(TEXT_CHARS).collect::<String>().into());
        }
    }
    for (element, attr) in [("Scale", "scale_factor"), ("Offset", "add_offset")] {
        if let Some(text) = band.child_text(element) {
            facts.insert(attr.into(), number(text)?.into());
        }
    }
    Ok(facts)
}

fn nodata_cells(element: &Element, ty: CellType) -> Result<Vec<Scalar>> {
    // Where 15 digits do not give the value exactly, GDAL adds its bytes.
    let bytes = element.attribute("le_hex_equiv").filter(|hex| hex.len() == 16);
    let bits = bytes.and_then(|hex| u64::from_str_radix(hex, 16).ok()).map(u64::swap_bytes);
    let exact = bits.map(|bits| format!("{:e}", f64::from_bits(bits)));
    let text = exact.as_deref().unwrap_or(element.text());
    let fault = || invalid(format_args!("nodata value \"{}\" is no number", excerpt(text)));
    nodata::declared(text, ty).ok_or_else(fault)
}

fn control_points(list: &Element) -> Result<Vec<[f64; 4]>> {
    let count = list.children("GCP").count() as u128;
    limits::check("number of control points", count, limits::CONTROL_POINTS)?;
    let point = |point: &Element| {
        let field = |name| number(point.attribute(name).unwrap_or_default());
        // GDAL counts from the corner of the first pixel.
        Ok([field("Line")? - 0.5, field("Pixel")? - 0.5, field("X")?, field("Y")?])
    };
    list.children("GCP").map(point).collect()
}
