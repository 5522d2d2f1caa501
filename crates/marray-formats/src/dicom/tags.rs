//! The data elements that we read, with the group in the high half, as part 6 of DICOM lists them.

pub type Tag = u32;

pub const TRANSFER_SYNTAX: Tag = 0x0002_0010;
pub const DIRECTORY_RECORDS: Tag = 0x0004_1220;

pub const CHARACTER_SET: Tag = 0x0008_0005;
pub const IMAGE_TYPE: Tag = 0x0008_0008;
pub const INSTANCE_UID: Tag = 0x0008_0018;
pub const ACQUISITION_DATE: Tag = 0x0008_0022;
pub const ACQUISITION_DATE_TIME: Tag = 0x0008_002a;
pub const ACQUISITION_TIME: Tag = 0x0008_0032;
pub const MODALITY: Tag = 0x0008_0060;
pub const SERIES_DESCRIPTION: Tag = 0x0008_103e;
pub const COMPLEX_COMPONENT: Tag = 0x0008_9208;

pub const SLICE_THICKNESS: Tag = 0x0018_0050;
pub const ECHO_TIME: Tag = 0x0018_0081;
pub const INVERSION_TIME: Tag = 0x0018_0082;
pub const SPACING_BETWEEN_SLICES: Tag = 0x0018_0088;
pub const TRIGGER_TIME: Tag = 0x0018_1060;
pub const FRAME_TIME: Tag = 0x0018_1063;
pub const FRAME_TIME_VECTOR: Tag = 0x0018_1065;
pub const IMAGER_PIXEL_SPACING: Tag = 0x0018_1164;
pub const FRAME_ACQUISITION_DATE_TIME: Tag = 0x0018_9074;
pub const EFFECTIVE_ECHO_TIME: Tag = 0x0018_9082;
pub const B_VALUE: Tag = 0x0018_9087;

pub const SERIES_UID: Tag = 0x0020_000e;
pub const SERIES_NUMBER: Tag = 0x0020_0011;
pub const ACQUISITION_NUMBER: Tag = 0x0020_0012;
pub const INSTANCE_NUMBER: Tag = 0x0020_0013;
pub const POSITION: Tag = 0x0020_0032;
pub const ORIENTATION: Tag = 0x0020_0037;
pub const TEMPORAL_POSITION: Tag = 0x0020_0100;
pub const TEMPORAL_INDEX: Tag = 0x0020_9128;
pub const TRIGGER_DELAY: Tag = 0x0020_9153;

pub const SAMPLES: Tag = 0x0028_0002;
pub const PHOTOMETRIC: Tag = 0x0028_0004;
pub const PLANAR: Tag = 0x0028_0006;
pub const FRAMES: Tag = 0x0028_0008;
pub const FRAME_INCREMENT: Tag = 0x0028_0009;
pub const ROWS: Tag = 0x0028_0010;
pub const COLUMNS: Tag = 0x0028_0011;
pub const PIXEL_SPACING: Tag = 0x0028_0030;
pub const BITS_ALLOCATED: Tag = 0x0028_0100;
pub const BITS_STORED: Tag = 0x0028_0101;
pub const HIGH_BIT: Tag = 0x0028_0102;
pub const IS_SIGNED: Tag = 0x0028_0103;
/// Each value that pads, and the other end of a range of them.
pub const PADDING: [Tag; 2] = [0x0028_0120, 0x0028_0121];
pub const FLOAT_PADDING: [Tag; 2] = [0x0028_0122, 0x0028_0124];
pub const DOUBLE_PADDING: [Tag; 2] = [0x0028_0123, 0x0028_0125];
pub const WINDOW_CENTER: Tag = 0x0028_1050;
pub const WINDOW_WIDTH: Tag = 0x0028_1051;
pub const RESCALE_INTERCEPT: Tag = 0x0028_1052;
pub const RESCALE_SLOPE: Tag = 0x0028_1053;
pub const RESCALE_TYPE: Tag = 0x0028_1054;
/// Those of green and blue follow each of these three.
pub const RED_DESCRIPTOR: Tag = 0x0028_1101;
pub const RED_TABLE: Tag = 0x0028_1201;
pub const RED_SEGMENTS: Tag = 0x0028_1221;
pub const MODALITY_TABLES: Tag = 0x0028_3000;
pub const TABLE_DESCRIPTOR: Tag = 0x0028_3002;
pub const TABLE_TYPE: Tag = 0x0028_3004;
pub const TABLE_DATA: Tag = 0x0028_3006;

pub const REAL_WORLD_MAPPINGS: Tag = 0x0040_9096;
pub const REAL_WORLD_INTERCEPT: Tag = 0x0040_9224;
pub const REAL_WORLD_SLOPE: Tag = 0x0040_9225;
pub const SLIDE_COLUMNS: Tag = 0x0048_0006;
pub const DETECTORS: Tag = 0x0054_0022;
pub const SLICE_VECTOR: Tag = 0x0054_0080;
pub const PET_UNITS: Tag = 0x0054_1001;
pub const SEGMENT_NUMBER: Tag = 0x0062_000b;
pub const IMAGE_PLANE_SPACING: Tag = 0x3002_0011;
pub const DOSE_UNITS: Tag = 0x3004_0002;
pub const DOSE_OFFSETS: Tag = 0x3004_000c;
pub const DOSE_SCALING: Tag = 0x3004_000e;

pub const SHARED_GROUPS: Tag = 0x5200_9229;
pub const FRAME_GROUPS: Tag = 0x5200_9230;
/// The functional groups that say something of a frame's place, time or values.
pub const GROUPS: [Tag; 12] = [
    0x0018_9114, // MR echo
    0x0018_9117, // MR diffusion
    0x0018_9118, // cardiac synchronization
    0x0018_9226, // MR image frame type
    0x0020_9111, // frame content
    0x0020_9113, // plane position
    0x0020_9116, // plane orientation
    0x0028_9110, // pixel measures
    0x0028_9132, // frame VOI LUT
    0x0028_9145, // pixel value transformation
    REAL_WORLD_MAPPINGS,
    0x0062_000a, // segment identification
];
pub const WAVEFORMS: Tag = 0x5400_0100;
/// These two repeat in the 16 even groups from their own on.
pub const CURVE_DATA: Tag = 0x5000_3000;
pub const OVERLAY_ROWS: Tag = 0x6000_0010;

pub const FLOAT_PIXELS: Tag = 0x7fe0_0008;
pub const DOUBLE_PIXELS: Tag = 0x7fe0_0009;
pub const PIXELS: Tag = 0x7fe0_0010;

pub const ITEM: Tag = 0xfffe_e000;
pub const ITEM_END: Tag = 0xfffe_e00d;
pub const SEQUENCE_END: Tag = 0xfffe_e0dd;

/// As DICOM prints it.
pub fn show(tag: Tag) -> String {
    format!("({:04X},{:04X})", tag >> 16, tag & 0xffff)
}
