//! Sorts files into series, by their headers.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use marray::{Error, Result, interrupt, memory};

use super::files::{self, FileList};
use super::header::Header;
use super::image::{self, Image};
use super::slice::{Plane, Slice};
use super::stack::Stack;
use super::{attributes, tags};
use crate::fault::unsupported;

const MOST_SERIES: usize = 4096;
/// What scanners call the views by which a scan is planned.
const LOCALIZERS: [&str; 5] = ["localizer", "localiser", "scout", "survey", "topogram"];

/// Images that can be one array. Those of one series that lie differently make several.
pub struct Series {
    pub uid: String,
    pub number: String,
    pub description: String,
    pub is_localizer: bool,
    pub file_count: usize,
    pub stack: Stack,
    /// Why one of its files cannot be read. That matters only if the series is chosen.
    pub fault: Option<Error>,
    look: Option<Look>,
    /// For each image, a hash of its UID and of all that places it.
    seen: HashSet<u64>,
    /// The files that repeat another.
    pub copies: Vec<usize>,
}

/// What the images of an array share.
#[derive(Clone, Copy)]
struct Look {
    shape: [usize; 2],
    bands: usize,
    plane: Plane,
}

#[derive(Default)]
pub struct Survey {
    pub series: Vec<Series>,
    /// The files that are no DICOM images, apart from lists of the others.
    pub strays: Vec<usize>,
    hasher: RandomState,
}

impl Series {
    /// The rows and columns of its images, if they can be read.
    pub fn shape(&self) -> Option<[usize; 2]> {
        self.look.map(|look| look.shape)
    }

    fn takes(&self, look: Option<Look>) -> bool {
        let Some((own, other)) = self.look.zip(look) else { return true };
        own.shape == other.shape && own.bands == other.bands && own.plane.is_like(&other.plane)
    }
}

impl Survey {
    /// With `is_one_series`, what the files say of their series is ignored.
    pub fn of(list: &dyn FileList, is_raw: bool, is_one_series: bool) -> Result<Self> {
        let mut survey = Self::default();
        for file in 0..list.count() {
            interrupt::check()?;
            let added = survey.add(list, file, is_raw, is_one_series);
            added.map_err(|error| files::blame(error, &list.name(file)))?;
        }
        Ok(survey)
    }

    fn add(
        &mut self,
        list: &dyn FileList,
        file: usize,
        is_raw: bool,
        is_one_series: bool,
    ) -> Result<()> {
        let bytes = list.open(file)?;
        if !files::is_dicom(&bytes)? {
            return memory::push(&mut self.strays, file);
        }
        let header = Header::read(files::unzipped(bytes)?)?;
        let data = &header.data;
        if data.has(tags::DIRECTORY_RECORDS) {
            return Ok(());
        }
        if !image::is_image(data) {
            return memory::push(&mut self.strays, file);
        }
        let instance = data.text(tags::INSTANCE_UID)?;
        let mut own = blank_series(&header)?;
        if is_one_series {
            own.uid.clear();
            own.number.clear();
        }
        let read = Image::new(header, is_raw).and_then(|image| Ok((image.slices(file)?, image)));
        let (slices, image) = match read {
            Ok(read) => read,
            Err(fault @ (Error::Malformed(_) | Error::Unsupported(_))) => {
                let fault = files::blame(fault, &list.name(file));
                let series = self.home(own)?;
                series.file_count += 1;
                series.fault.get_or_insert(fault);
                return Ok(());
            }
            Err(other) => return Err(other),
        };
        let bands = image.meaning.bands(image.frames.format.ty).len();
        own.look = Some(Look { shape: image.shape(), bands, plane: slices[0].plane });
        // Careless tools give all files one UID, so that alone makes no copy.
        let Slice { position, marks, .. } = slices[0];
        let hash = self.hasher.hash_one(format!("{instance:?} {position:?} {marks:?}"));
        let series = self.home(own)?;
        if instance.is_some() && !series.seen.insert(hash) {
            return memory::push(&mut series.copies, file);
        }
        series.file_count += 1;
        series.stack.add(&image, &slices)
    }

    /// The series that is like `own`, which is added if there is none.
    fn home(&mut self, own: Series) -> Result<&mut Series> {
        let is_alike = |series: &Series| {
            series.uid == own.uid && series.number == own.number && series.takes(own.look)
        };
        if let Some(index) = self.series.iter().position(is_alike) {
            let series = &mut self.series[index];
            series.look = series.look.or(own.look);
            return Ok(series);
        }
        let index = self.series.len();
        if index == MOST_SERIES {
            return Err(unsupported(format_args!("over {MOST_SERIES} series")));
        }
        self.series.push(own);
        Ok(&mut self.series[index])
    }
}

/// The series of an image, as yet without images.
fn blank_series(header: &Header) -> Result<Series> {
    let text = |tag: tags::Tag| header.data.text(tag).map(Option::unwrap_or_default);
    let description = attributes::description(&header.data)?.unwrap_or_default();
    let names = format!("{} {description}", text(tags::IMAGE_TYPE)?).to_lowercase();
    Ok(Series {
        uid: text(tags::SERIES_UID)?,
        number: text(tags::SERIES_NUMBER)?,
        description,
        is_localizer: LOCALIZERS.iter().any(|name| names.contains(name)),
        file_count: 0,
        stack: Stack::default(),
        fault: None,
        look: None,
        seen: HashSet::new(),
        copies: Vec::new(),
    })
}
