//! What is known of an array without reading a cell.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::cell::CellType;
use crate::coords::{Auxiliary, Coords};
use crate::domain::Domain;
use crate::message::excerpt;
use crate::names::{Name, check_names};
use crate::{Error, Result, limits};

/// One field of a record, or the only and unnamed band of a plain array.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Band {
    /// Only the bands of a record have names.
    pub name: Option<String>,
    /// The type of its cells.
    pub ty: CellType,
}

impl Band {
    /// The only band of an array that is no record.
    pub fn plain(ty: CellType) -> Self {
        Self { name: None, ty }
    }

    /// A band of a record.
    pub fn named(name: impl Into<String>, ty: CellType) -> Self {
        Self { name: Some(name.into()), ty }
    }
}

/// A band as a user gives it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BandRef {
    /// Counted from 0.
    Position(i64),
    /// The name that the record gives it.
    Name(String),
}

/// All about an array but its cells: domain, bands, coordinates and attributes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Schema {
    /// The bounds and names of the axes.
    pub domain: Domain,
    bands: Vec<Band>,
    /// A JSON object, as text because most operations only pass it on.
    attrs: Option<Arc<str>>,
    coords: Coords,
    /// What the only band was called in the record that it was taken from.
    pub(crate) former_name: Option<Arc<str>>,
}

impl Schema {
    /// A schema without coordinates or attributes. Fails unless the bands make a legal cell.
    pub fn new(domain: Domain, bands: Vec<Band>) -> Result<Self> {
        let lanes: usize = bands.iter().map(|band| band.ty.lanes()).sum();
        limits::check("number of bands", lanes as u128, limits::BANDS as u64)?;
        if bands.is_empty() || (bands.len() > 1 && bands.iter().any(|band| band.name.is_none())) {
            return Err(Error::Argument(
                "a record needs at least one band, each with a name".into(),
            ));
        }
        check_names("band", bands.iter().filter_map(|band| band.name.as_ref()))?;
        Ok(Self { domain, bands, attrs: None, coords: Coords::default(), former_name: None })
    }

    /// The same for one band without a name.
    pub fn plain(domain: Domain, ty: CellType) -> Self {
        Self {
            domain,
            bands: vec![Band::plain(ty)],
            attrs: None,
            coords: Coords::default(),
            former_name: None,
        }
    }

    /// There is at least one.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// The type of each lane: one for a real band, and two for a complex one.
    pub fn types(&self) -> Vec<CellType> {
        self.bands
            .iter()
            .flat_map(|band| std::iter::repeat_n(band.ty.lane(), band.ty.lanes()))
            .collect()
    }

    /// The lanes of each band.
    pub fn lanes(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let next = |band: &Band| {
            end += band.ty.lanes();
            end - band.ty.lanes()..end
        };
        self.bands.iter().map(next).collect()
    }

    /// Whether the bands have names.
    pub fn is_record(&self) -> bool {
        self.bands[0].name.is_some()
    }

    /// The bytes of one cell, over all bands.
    pub fn cell_size(&self) -> usize {
        self.bands.iter().map(|band| band.ty.size()).sum()
    }

    /// The bytes of all cells, uncompressed.
    pub fn raw_bytes(&self) -> u128 {
        u128::from(self.domain.cells()) * self.cell_size() as u128
    }

    /// Whether a value stays packed in its row.
    pub fn is_small(&self) -> bool {
        self.raw_bytes() <= 64 << 10
    }

    /// `uint8`, or `(red uint8,green uint8)`.
    pub fn type_name(&self) -> String {
        let band = |band: &Band| match &band.name {
            Some(name) => format!("{} {}", Name(name), band.ty),
            None => band.ty.to_string(),
        };
        let bands = self.bands.iter().map(band).collect::<Vec<_>>().join(",");
        if self.is_record() { format!("({bands})") } else { bands }
    }

    /// The number of the band with this name.
    pub fn position_of(&self, name: &str) -> Option<usize> {
        self.bands.iter().position(|band| band.name.as_deref() == Some(name))
    }

    /// The only band whose `long_name` this is. TIFF has no other place for the name of a band.
    fn described_as(&self, name: &str) -> Option<usize> {
        if !self.is_record() {
            return self.attr("long_name").filter(|own| own == name).map(|_| 0);
        }
        let described = self.attr("bands")?;
        let is_meant = |&band: &usize| {
            let own = self.bands[band].name.as_deref();
            own.is_some_and(|own| described[own]["long_name"] == name)
        };
        let mut found = (0..self.bands.len()).filter(is_meant);
        found.next().filter(|_| found.next().is_none())
    }

    /// The number of a band as a user gives it.
    pub fn band(&self, band: &BandRef) -> Result<usize> {
        let position = match band {
            BandRef::Position(position) => usize::try_from(*position).ok(),
            BandRef::Name(name) => self
                .position_of(name)
                .or_else(|| name.parse().ok())
                .or_else(|| self.described_as(name)),
        };
        position.filter(|&position| position < self.bands.len()).ok_or_else(|| Error::NoSuchBand {
            band: match band {
                BandRef::Position(position) => position.to_string(),
                BandRef::Name(name) => Name(&excerpt(name)).quoted(),
            },
            cell_type: self.type_name(),
        })
    }

    /// The type of the only band, for an `operation` that has no meaning on several.
    pub fn single_band(&self, operation: &'static str) -> Result<CellType> {
        match self.bands.as_slice() {
            [band] => Ok(band.ty),
            _ => Err(Error::NeedsOneBand { operation, cell_type: self.type_name() }),
        }
    }

    /// As [`Schema::single_band`], for an `operation` that takes or gives one real number.
    pub fn real_band(&self, operation: &'static str) -> Result<CellType> {
        self.all_real(operation).and_then(|()| self.single_band(operation))
    }

    /// Fails if a band is complex.
    pub(crate) fn all_real(&self, operation: &'static str) -> Result<()> {
        match self.bands.iter().find(|band| band.ty.is_complex()) {
            Some(band) => Err(Error::WrongType { operation, expected: "real", actual: band.ty }),
            None => Ok(()),
        }
    }

    /// Where the cells lie in the world.
    pub fn coords(&self) -> &Coords {
        &self.coords
    }

    /// Fails if the coordinates do not fit the domain.
    pub fn with_coords(self, coords: Coords) -> Result<Self> {
        coords.check(self.domain.bounds())?;
        Ok(Self { coords, ..self })
    }

    /// The same array with other bands.
    pub(crate) fn with_bands(&self, bands: Vec<Band>) -> Result<Self> {
        Ok(Self {
            coords: self.coords.clone(),
            ..Self::new(self.domain.clone(), bands)?.with_attrs_of(self)
        })
    }

    /// The same cells at other places.
    pub(crate) fn with_place(&self, domain: Domain, coords: Coords) -> Self {
        Self {
            domain,
            coords,
            bands: self.bands.clone(),
            attrs: self.attrs.clone(),
            former_name: self.former_name.clone(),
        }
    }

    /// Drops the attributes that describe values, such as their units, and keeps those of the place.
    pub(crate) fn for_other_values(self) -> Self {
        let attrs = self.attr("crs").map(|crs| serde_json::json!({"crs": crs}).to_string().into());
        Self { attrs, former_name: None, ..self }
    }

    /// Facts about the cells, such as the file's `nodata` value.
    pub fn attrs(&self) -> Map<String, Value> {
        self.attrs.as_deref().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
    }

    /// One attribute. Asking for one that is absent costs little.
    pub fn attr(&self, key: &str) -> Option<Value> {
        self.attrs.as_ref().filter(|text| text.contains(key))?;
        self.attrs().remove(key)
    }

    /// The attributes that hold for one band: those of all, and its own from under `bands`.
    pub fn band_attrs(&self, band: usize) -> Map<String, Value> {
        let mut attrs = self.attrs();
        let mut bands = attrs.remove("bands").unwrap_or_default();
        let own = self.bands[band].name.as_deref().and_then(|name| bands.get_mut(name));
        if let Some(Value::Object(own)) = own {
            attrs.append(own);
        }
        attrs
    }

    /// What the only band was called in the record that it was taken from.
    pub fn former_name(&self) -> Option<&str> {
        self.former_name.as_deref().filter(|_| !self.is_record())
    }

    /// Whether it has scalar coordinates or a former name, which its plain text leaves out.
    pub fn has_memories(&self) -> bool {
        self.former_name().is_some() || self.coords.auxiliary.iter().any(Auxiliary::is_scalar)
    }

    /// The same, as a table or a client gets it: see [`Coords::is_moved`].
    pub(crate) fn at_rest(mut self) -> Self {
        self.coords.forget_moves();
        self
    }

    pub(crate) fn coords_mut(&mut self) -> &mut Coords {
        &mut self.coords
    }

    /// Replaces all attributes. Fails if they are too large or too deep.
    pub fn with_attrs(self, attrs: Map<String, Value>) -> Result<Self> {
        limits::check_depth(&attrs)?;
        let attrs: Option<Arc<str>> =
            (!attrs.is_empty()).then(|| Value::Object(attrs).to_string().into());
        check_attrs_size(attrs.as_deref().unwrap_or(""))?;
        Ok(Self { attrs, ..self })
    }

    /// The attributes as JSON, with sorted keys and no spaces.
    pub fn attrs_text(&self) -> Option<&str> {
        self.attrs.as_deref()
    }

    pub(crate) fn with_attrs_text(self, text: &str) -> Result<Self> {
        check_attrs_size(text)?;
        self.with_attrs(parse_attrs(text)?)
    }

    pub(crate) fn without_attrs(self) -> Self {
        Self { attrs: None, ..self }
    }

    /// Takes over the attributes of an array with the same cell values.
    pub(crate) fn with_attrs_of(self, other: &Self) -> Self {
        let former_name = other.former_name.clone().filter(|_| !self.is_record());
        Self { attrs: other.attrs.clone(), former_name, ..self }
    }
}

/// The caller has checked the length of the text.
pub(crate) fn parse_attrs(text: &str) -> Result<Map<String, Value>> {
    serde_json::from_str(text)
        .map_err(|error| Error::Argument(format!("attributes are no JSON object: {error}")))
}

fn check_attrs_size(text: &str) -> Result<()> {
    limits::check("size of the attributes", text.len() as u128, limits::ATTRS_BYTES as u64)
}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.type_name(), self.domain)
    }
}
