//! The orientation in EXIF data, which is a little TIFF file.

use tiff_reader::TagValue;

use crate::file_bytes::FileBytes;
use crate::tiff_tags::{self, NewIfd, ORIENTATION};

/// Damaged data has none, as the image is still of use.
pub fn orientation(exif: &[u8]) -> Option<u64> {
    let (_, directories) = tiff_tags::directories(&FileBytes::borrowed(exif)).ok()?;
    tiff_tags::orientation(directories.first()?)
}

pub fn with_orientation(orientation: u16) -> Vec<u8> {
    let directory = NewIfd::from([(ORIENTATION, TagValue::Short(vec![orientation]))]);
    let (bytes, _) = tiff_tags::encode(&directory, 8, false);
    [&b"II*\0\x08\0\0\0"[..], &bytes].concat()
}
