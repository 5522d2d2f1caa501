//! One plane of pixels, with what its file says of its place, its time and its values.

use marray::Result;
use marray::coords::{Calendar, DateTime};

use super::data_set::DataSet;
use super::meaning::Rescale;
use super::tags::{self, Tag};
use super::vector::{Vector, cross, dot, length, unit};

/// Files round the directions, and not always alike within a series.
const ROUNDING: f64 = 2e-4;
/// The parts of a complex MR signal, by their names in a frame and in `ImageType`.
pub const COMPONENTS: [[&str; 2]; 4] =
    [["MAGNITUDE", "M"], ["PHASE", "P"], ["REAL", "R"], ["IMAGINARY", "I"]];

#[derive(Debug, Clone, Copy)]
pub struct Slice {
    /// Its file among those that are read, and its frame in that.
    pub file: usize,
    pub frame: usize,
    /// Its first row and column in the frame, which are 0 except in a mosaic.
    pub corner: [usize; 2],
    /// The centre of its first pixel.
    pub position: Option<Vector>,
    pub plane: Plane,
    pub rescale: Rescale,
    pub marks: Marks,
}

/// What the slices of a volume share.
#[derive(Debug, Clone, Copy, Default)]
pub struct Plane {
    /// The directions in which the number of the column grows, and that of the row.
    pub directions: Option<[Vector; 2]>,
    /// From row to row, and from column to column.
    pub spacing: Option<[f64; 2]>,
}

/// What tells slices at the same position apart.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Marks {
    pub segment: Option<f64>,
    /// A position in [`COMPONENTS`].
    pub component: Option<f64>,
    pub echo_time: Option<f64>,
    pub inversion_time: Option<f64>,
    pub b_value: Option<f64>,
    pub temporal_position: Option<f64>,
    /// Seconds since a heartbeat, or since the start of a film.
    pub delay: Option<f64>,
    /// Seconds since some midnight.
    pub clock: Option<f64>,
    pub acquisition: Option<f64>,
    pub instance: Option<f64>,
}

impl Plane {
    pub fn normal(&self) -> Option<Vector> {
        self.directions.map(|[across, down]| unit(cross(across, down)))
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let numbers = |plane: &Self| {
            let [across, down] = plane.directions.unwrap_or_default();
            across.into_iter().chain(down).chain(plane.spacing.unwrap_or_default())
        };
        numbers(self).zip(numbers(other)).all(|(a, b)| (a - b).abs() <= ROUNDING)
    }
}

impl Slice {
    pub fn new(file: usize) -> Self {
        Self {
            file,
            frame: 0,
            corner: [0, 0],
            position: None,
            plane: Plane::default(),
            rescale: Rescale::NONE,
            marks: Marks::default(),
        }
    }

    /// Takes what the functional groups in `groups` say.
    pub fn update_from_groups(&mut self, groups: &DataSet) -> Result<()> {
        for tag in tags::GROUPS {
            if let Some(group) = groups.first_item(tag)? {
                self.update(&group)?;
            }
        }
        Ok(())
    }

    /// Takes what a file says, or one of its functional groups. Both use the same elements.
    pub fn update(&mut self, data: &DataSet) -> Result<()> {
        set(&mut self.position, data.vector(tags::POSITION)?);
        set(&mut self.plane.directions, data.vector(tags::ORIENTATION)?.and_then(directions));
        for tag in [tags::IMAGER_PIXEL_SPACING, tags::IMAGE_PLANE_SPACING, tags::PIXEL_SPACING] {
            let spacing = data.vector(tag)?.filter(|steps| steps.iter().all(|&step| step > 0.0));
            set(&mut self.plane.spacing, spacing);
        }
        // A slope of 0 would wipe the image out. Writers mean by it that there is none.
        let slope = data.decimal(tags::RESCALE_SLOPE)?.filter(|&slope| slope != 0.0);
        let intercept = data.decimal(tags::RESCALE_INTERCEPT)?;
        if slope.is_some() || intercept.is_some() {
            self.rescale.slope = slope.unwrap_or(1.0);
            self.rescale.intercept = intercept.unwrap_or(0.0);
        }
        if let Some(dose) = data.decimal(tags::DOSE_SCALING)? {
            // Some writers repeat the factor as a slope, for viewers that know nothing of doses.
            self.rescale = Rescale { slope: dose, intercept: 0.0 };
        }
        self.marks.update(data)
    }
}

impl Marks {
    fn update(&mut self, data: &DataSet) -> Result<()> {
        set(&mut self.segment, data.word(tags::SEGMENT_NUMBER)?.map(f64::from));
        set(&mut self.component, component(data)?);
        set(&mut self.echo_time, data.hint(tags::ECHO_TIME)?);
        set(&mut self.echo_time, data.double(tags::EFFECTIVE_ECHO_TIME)?);
        set(&mut self.inversion_time, data.hint(tags::INVERSION_TIME)?);
        set(&mut self.b_value, data.double(tags::B_VALUE)?);
        set(&mut self.temporal_position, data.hint(tags::TEMPORAL_POSITION)?);
        let index = data.binary(tags::TEMPORAL_INDEX)?.map(u32::from_le_bytes);
        set(&mut self.temporal_position, index.map(f64::from));
        let delay = data.double(tags::TRIGGER_DELAY)?.or(data.hint(tags::TRIGGER_TIME)?);
        set(&mut self.delay, delay.map(|milliseconds| milliseconds / 1000.0));
        set(&mut self.clock, clock(data)?);
        set(&mut self.acquisition, data.hint(tags::ACQUISITION_NUMBER)?);
        set(&mut self.instance, data.hint(tags::INSTANCE_NUMBER)?);
        Ok(())
    }
}

fn set<T>(known: &mut Option<T>, found: Option<T>) {
    if found.is_some() {
        *known = found;
    }
}

/// `None` unless they are two directions at a right angle. Some writers put zeros for unknown.
fn directions([a, b, c, d, e, f]: [f64; 6]) -> Option<[Vector; 2]> {
    let pair = [[a, b, c], [d, e, f]];
    let are_units = pair.iter().all(|&direction| (length(direction) - 1.0).abs() < 0.05);
    (are_units && dot(pair[0], pair[1]).abs() < 0.5).then_some(pair)
}

fn component(data: &DataSet) -> Result<Option<f64>> {
    let text = data.text(tags::COMPLEX_COMPONENT)?.or(data.text(tags::IMAGE_TYPE)?);
    let position = |word: &str| COMPONENTS.iter().position(|names| names.contains(&word.trim()));
    Ok(text.and_then(|text| text.split('\\').find_map(position)).map(|position| position as f64))
}

fn clock(data: &DataSet) -> Result<Option<f64>> {
    let text = |tag: Tag| data.text(tag);
    if let Some(time) = text(tags::ACQUISITION_TIME)? {
        let day = text(tags::ACQUISITION_DATE)?.as_deref().and_then(day);
        return Ok(seconds(&time).map(|seconds| seconds + day.unwrap_or(0.0) * 86400.0));
    }
    let stamp = text(tags::FRAME_ACQUISITION_DATE_TIME)?.or(text(tags::ACQUISITION_DATE_TIME)?);
    Ok(stamp.and_then(|stamp| {
        let (date, time) = stamp.split(['+', '-']).next()?.split_at_checked(8)?;
        Some(day(date)? * 86400.0 + seconds(time)?)
    }))
}

/// The number of the day `YYYYMMDD`.
fn day(text: &str) -> Option<f64> {
    let digits: u32 = text.parse().ok()?;
    let date = DateTime::midnight((digits / 10000).into(), digits / 100 % 100, digits % 100);
    Calendar::Standard.day_of(&date).ok().map(|day| day as f64)
}

/// The seconds from midnight to `HHMMSS.FFFFFF`. Old files have colons in it.
fn seconds(text: &str) -> Option<f64> {
    let text = format!("{:0<6}", text.replace(':', ""));
    let part = |digits: Option<&str>| digits?.parse::<f64>().ok().filter(|part| *part < 100.0);
    let total = part(text.get(..2))? * 3600.0 + part(text.get(2..4))? * 60.0 + part(text.get(4..))?;
    total.is_finite().then_some(total)
}
