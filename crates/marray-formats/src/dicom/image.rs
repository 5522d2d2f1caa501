//! A file that has pixels, and the slices that it holds.

use marray::{Result, interrupt, memory};

use super::data_set::DataSet;
use super::frames::Frames;
use super::header::Header;
use super::meaning::{Meaning, Rescale};
use super::pixel_format::Colors;
use super::siemens::{self, Mosaic};
use super::slice::Slice;
use super::tags::{self, Tag};
use super::vector::moved;
use crate::fault::{invalid, unsupported};

pub struct Image<'a> {
    pub data: DataSet<'a>,
    pub frames: Frames<'a>,
    pub meaning: Meaning,
    is_mosaic: bool,
    mosaic: Option<Mosaic>,
}

/// Whether the file is meant to have pixels, unlike a report or a plan.
pub fn is_image(data: &DataSet) -> bool {
    data.pixels.is_some() || data.has(tags::BITS_ALLOCATED)
}

impl<'a> Image<'a> {
    pub fn new(header: Header<'a>, is_raw: bool) -> Result<Self> {
        let data = &header.data;
        let Some(pixels) = data.pixels else {
            if is_image(data) {
                header.compression()?;
                return Err(invalid("truncated: it ends before its pixels"));
            }
            return Err(unsupported(match data.text(tags::MODALITY)? {
                _ if data.has(tags::DIRECTORY_RECORDS) => {
                    "only a list of other files: \"marray load\" takes their directory".into()
                }
                Some(modality) => format!("no image: it is of the kind {modality}, or truncated"),
                None => "no image: it is of another kind, or truncated".into(),
            }));
        };
        let frames = Frames::new(&header, pixels)?;
        let meaning = Meaning::read(data, &frames, is_raw)?;
        let is_mosaic = siemens::is_mosaic(data)?;
        let unpacks = is_mosaic && frames.count == 1;
        let mosaic = if unpacks { Mosaic::read(data, &frames.format)? } else { None };
        Ok(Self { data: header.data, frames, meaning, is_mosaic, mosaic })
    }

    /// The rows and columns of a slice.
    pub fn shape(&self) -> [usize; 2] {
        let format = &self.frames.format;
        self.mosaic.as_ref().map_or([format.rows, format.columns], |mosaic| mosaic.shape)
    }

    /// In the order in which they are stored. `file` is the number that the caller has for it.
    pub fn slices(&self, file: usize) -> Result<Vec<Slice>> {
        let mut shared = Slice::new(file);
        // Nuclear medicine has the place of a volume with its detector.
        if let Some(detector) = self.data.first_item(tags::DETECTORS)? {
            shared.update(&detector)?;
        }
        shared.update(&self.data)?;
        if let Some(groups) = self.data.first_item(tags::SHARED_GROUPS)? {
            shared.update_from_groups(&groups)?;
        }
        if let Some(mosaic) = &self.mosaic {
            return Ok(mosaic.slices(&shared));
        }
        if self.is_mosaic {
            shared.position = None;
        }
        let frame = |frame: usize| Slice { frame, ..shared };
        let mut slices = memory::collect((0..self.frames.count).map(frame))?;
        if self.data.has(tags::FRAME_GROUPS) {
            self.read_frame_groups(&mut slices)?;
        } else if slices.len() > 1 {
            self.spread(&mut slices)?;
        }
        Ok(slices)
    }

    fn read_frame_groups(&self, slices: &mut [Slice]) -> Result<()> {
        let mut rest = slices.iter_mut();
        self.data.each_item(tags::FRAME_GROUPS, |groups| {
            interrupt::check()?;
            let Some(slice) = rest.next() else { return Ok(false) };
            slice.update_from_groups(&groups)?;
            Ok(true)
        })?;
        match rest.len() {
            0 => Ok(()),
            lacking => Err(invalid(format_args!("{lacking} frames have no functional groups"))),
        }
    }

    /// Places frames that have no functional groups, in space or in time.
    fn spread(&self, slices: &mut [Slice]) -> Result<()> {
        let count = slices.len();
        if let Some(times) = self.frame_times(count)? {
            for (slice, milliseconds) in slices.iter_mut().zip(times) {
                slice.marks.delay = Some(milliseconds / 1000.0);
            }
            return Ok(());
        }
        let offsets = self.frame_offsets(count)?;
        for slice in slices {
            let offset = offsets.get(slice.frame).map(|offset| offset - offsets[0]);
            let line = slice.position.zip(slice.plane.normal());
            slice.position = line.zip(offset).map(|((first, normal), by)| moved(first, normal, by));
        }
        Ok(())
    }

    /// The milliseconds from the first frame of a film to each.
    fn frame_times(&self, count: usize) -> Result<Option<Vec<f64>>> {
        let mut times = self.data.decimals(tags::FRAME_TIME_VECTOR)?;
        if times.len() != count {
            let interval = self.data.hint(tags::FRAME_TIME)?.filter(|&interval| interval > 0.0);
            let Some(interval) = interval else { return Ok(None) };
            times = memory::filled(interval, count)?;
        }
        times[0] = 0.0;
        for frame in 1..count {
            times[frame] += times[frame - 1];
        }
        Ok(Some(times))
    }

    /// How far along the normal each frame is, or nothing if the frames are no slices.
    fn frame_offsets(&self, count: usize) -> Result<Vec<f64>> {
        let offsets = self.data.decimals(tags::DOSE_OFFSETS)?;
        if offsets.len() >= count {
            return Ok(offsets);
        }
        let counted_by = self.data.words(tags::FRAME_INCREMENT)?;
        let are_slices = match counted_by[..] {
            [] => true,
            [group, element] => Tag::from(group) << 16 | Tag::from(element) == tags::SLICE_VECTOR,
            _ => false,
        };
        match self.data.hint(tags::SPACING_BETWEEN_SLICES)? {
            Some(gap) if are_slices => memory::collect((0..count).map(|frame| frame as f64 * gap)),
            _ => Ok(Vec::new()),
        }
    }

    /// The file's own data set, and the functional groups of its first frame, which overrule it.
    pub fn descriptions(&self) -> Result<Vec<DataSet<'a>>> {
        let mut found = vec![self.data.clone()];
        found.extend(self.data.first_item(tags::MODALITY_TABLES)?);
        found.extend(self.data.first_item(tags::REAL_WORLD_MAPPINGS)?);
        for sequence in [tags::SHARED_GROUPS, tags::FRAME_GROUPS] {
            let Some(groups) = self.data.first_item(sequence)? else { continue };
            for tag in tags::GROUPS {
                found.extend(groups.first_item(tag)?);
            }
        }
        Ok(found)
    }

    /// What the file has besides its slices. `rescale` is that of the first.
    pub fn left_out(&self, rescale: Rescale) -> Result<Vec<&'static str>> {
        let data = &self.data;
        let repeats = |first: Tag| (0..16).any(|group| data.has(first + (group << 17)));
        let is_gray = self.frames.format.colors == Colors::Gray;
        let findings = [
            (repeats(tags::OVERLAY_ROWS), "its overlay planes are left out"),
            (repeats(tags::CURVE_DATA), "its curves are left out"),
            (data.has(tags::WAVEFORMS), "its waveforms are left out"),
            (self.frames.surplus > 0, "the pixels after the frames that it declares are left out"),
            (
                data.has(tags::SLIDE_COLUMNS) && self.frames.count > 1,
                "its frames are the tiles of a slide, and are not put together",
            ),
            (
                self.is_mosaic && self.mosaic.is_none(),
                "it is a Siemens mosaic without a private header that fits it, so its slices stay \
                 side by side and have no place",
            ),
            (
                is_gray && self.has_other_mapping(rescale)?,
                "its real world value mapping is not applied",
            ),
        ];
        Ok(findings.into_iter().filter(|finding| finding.0).map(|finding| finding.1).collect())
    }

    fn has_other_mapping(&self, rescale: Rescale) -> Result<bool> {
        let differs = |theirs: Option<f64>, ours: f64| {
            theirs.is_some_and(|theirs| (theirs - ours).abs() > 1e-5 * ours.abs())
        };
        for data in self.descriptions()? {
            if differs(data.double(tags::REAL_WORLD_SLOPE)?, rescale.slope)
                || differs(data.double(tags::REAL_WORLD_INTERCEPT)?, rescale.intercept)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
