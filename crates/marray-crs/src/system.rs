//! A coordinate system, as a value that any thread may hold.

use std::sync::{Arc, LazyLock};

use serde_json::{Map, Value};

use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::guard::check_length;
use crate::parts::Parts;
use crate::proj::Wkt;
use crate::spelling::{Spelling, WGS84};
use crate::{attr, cf, compare, identify, trial};

/// A coordinate system with a horizontal part. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct System(Arc<Facts>);

#[derive(Debug)]
struct Facts {
    definition: String,
    is_compound: bool,
    is_geographic: bool,
    unit: f64,
    area_of_use: Option<[f64; 4]>,
    satellite_height: Option<f64>,
}

impl System {
    /// Reads an EPSG number, `EPSG:n`, `EPSG:h+v`, another `AUTHORITY:code`, an OGC URN or URL, WKT
    /// of any dialect, or a PROJ string. It does not search by name.
    pub fn parse(text: &str) -> Result<System> {
        thread_local! {
            static SYSTEMS: Cache<System> = const { Cache::new(128) };
        }
        check_length(text)?;
        SYSTEMS.with(|cache| cache.get(text, || System::read(text)))
    }

    fn read(text: &str) -> Result<System> {
        let definition = Spelling::of(text)?.definition();
        if definition == WGS84 {
            return Ok(System::wgs84());
        }
        trial::of_definition(&definition)?;
        let parts = Parts::of(&definition)?;
        Ok(System(Arc::new(Facts {
            definition,
            is_compound: parts.is_compound,
            is_geographic: parts.is_geographic,
            unit: parts.unit,
            area_of_use: parts.plain.area_of_use(),
            satellite_height: parts.satellite_height(),
        })))
    }

    /// Reads the attribute `crs`: a text, a number, GeoTIFF keys or a CF grid mapping. It is None
    /// for what is no system on the Earth.
    ///
    /// A grid mapping without WKT gives a system in metres or degrees. If it names no ellipsoid or
    /// datum, it is on WGS 84.
    pub fn from_attr(attr: &Value) -> Result<Option<System>> {
        System::from_attr_with_unit(attr, 1.0)
    }

    /// The same, for coordinates in a unit of so many metres. CF gives the false easting and
    /// northing in that unit. The system is in metres all the same.
    pub fn from_attr_with_unit(attr: &Value, metres: f64) -> Result<Option<System>> {
        thread_local! {
            static ATTRS: Cache<Option<System>> = const { Cache::new(128) };
        }
        let text = attr.to_string();
        check_length(&text)?;
        let read = || attr::definition(attr, metres)?.as_deref().map(System::parse).transpose();
        ATTRS.with(|cache| cache.get_pair([&text, &metres.to_string()], read))
    }

    /// Longitudes and latitudes on WGS 84, `EPSG:4326`. This does not load PROJ.
    pub fn wgs84() -> System {
        static SYSTEM: LazyLock<System> = LazyLock::new(|| {
            System(Arc::new(Facts {
                definition: WGS84.into(),
                is_compound: false,
                is_geographic: true,
                unit: 1.0,
                area_of_use: Some([-180.0, -90.0, 180.0, 90.0]),
                satellite_height: None,
            }))
        });
        SYSTEM.clone()
    }

    /// A text that [`System::parse`] reads back as this system.
    pub fn definition(&self) -> &str {
        &self.0.definition
    }

    /// The EPSG code of the horizontal part. A system whose datum has no name has none.
    pub fn epsg(&self) -> Option<u32> {
        match self.definition().strip_prefix("EPSG:") {
            Some(code) if !self.0.is_compound => code.parse().ok(),
            _ => identify::codes(self.definition()).ok()?.horizontal,
        }
    }

    /// `EPSG:n` or `EPSG:h+v` if each part has a code, and else WKT.
    pub fn name(&self) -> String {
        let coded = self.epsg().and_then(|code| match self.0.is_compound {
            true => {
                let vertical = identify::codes(self.definition()).ok()?.vertical?;
                Some(format!("EPSG:{code}+{vertical}"))
            }
            false => Some(format!("EPSG:{code}")),
        });
        coded.or_else(|| self.wkt().ok()).unwrap_or_else(|| self.definition().into())
    }

    /// As WKT 2 of 2019, on one line.
    pub fn wkt(&self) -> Result<String> {
        let text = Parts::of(self.definition())?.whole.wkt(Wkt::Two);
        text.ok_or_else(|| Error::refused(self.definition(), "WKT cannot express it"))
    }

    /// As GDAL's WKT 1, on one line. That cannot express every system.
    pub fn wkt1(&self) -> Result<String> {
        let parts = Parts::of(self.definition())?;
        let text = parts.whole.wkt(Wkt::One).or_else(|| parts.horizontal.wkt(Wkt::One));
        text.ok_or_else(|| Error::refused(self.definition(), "WKT 1 cannot express it"))
    }

    /// The attributes of a CF grid mapping, with lengths in the system's [unit](System::unit).
    /// Where CF lacks the projection, there is only `crs_wkt`.
    pub fn to_cf(&self) -> Option<Map<String, Value>> {
        cf::mapping(&*Parts::of(self.definition()).ok()?)
    }

    /// Whether x and y are angles, as they are around a rotated pole too.
    pub fn is_geographic(&self) -> bool {
        self.0.is_geographic
    }

    /// The metres, or the degrees, in one unit of x and y.
    pub fn unit(&self) -> f64 {
        self.0.unit
    }

    /// West, south, east and north, in degrees, if the definition gives them. West is the greater
    /// for an area across the antimeridian.
    pub fn area_of_use(&self) -> Option<[f64; 4]> {
        self.0.area_of_use
    }

    /// For a geostationary view, the metres in one radian of scan angle. Files give x and y as such
    /// angles.
    pub fn satellite_height(&self) -> Option<f64> {
        self.0.satellite_height
    }

    /// Whether both are the same horizontal system, whatever the spelling, the order of the axes
    /// and the vertical part. A datum without a name counts as any that has its ellipsoid and lies
    /// as it does to WGS 84.
    pub fn is_same(&self, other: &System) -> bool {
        trial::of_comparison(self.definition(), other.definition()).is_ok()
            && compare::is_same(self.definition(), other.definition()) == Ok(true)
    }
}
