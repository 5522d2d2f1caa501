//! Where the frames of a file are, and their stored numbers.

use std::borrow::Cow;

use marray::cell::{Block, CellType};
use marray::{Result, interrupt, limits, memory};

use super::codecs;
use super::data_set::Element;
use super::elements::{Encoding, Walker};
use super::header::{Compression, Header};
use super::pixel_format::{Colors, PixelFormat};
use super::planes::Planes;
use super::{MOST_SLICES, tags};
use crate::fault::{invalid, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::libraries::Libraries;
use crate::sample::swap_bytes;

pub struct Frames<'a> {
    pub format: PixelFormat,
    pub count: usize,
    pub is_lossy: bool,
    /// How many more the pixel data has room for.
    pub surplus: u64,
    compression: Compression,
    file: FileBytes<'a>,
    pixels: Element,
    /// The offset and length of each piece of compressed frames.
    fragments: Vec<[u64; 2]>,
    /// The first fragment of each frame, if they are in fragments.
    starts: Vec<usize>,
}

impl<'a> Frames<'a> {
    pub fn new(header: &Header<'a>, pixels: Element) -> Result<Self> {
        let compression = header.compression()?;
        let count = header.data.decimal(tags::FRAMES)?.unwrap_or(1.0).max(1.0) as usize;
        if count > MOST_SLICES {
            return Err(unsupported(format_args!("{count} frames: the limit is {MOST_SLICES}")));
        }
        let mut frames = Self {
            format: PixelFormat::read(&header.data, pixels.head.tag)?,
            count,
            is_lossy: header.is_lossy(),
            surplus: 0,
            compression,
            file: header.data.file.clone(),
            pixels,
            fragments: Vec::new(),
            starts: Vec::new(),
        };
        match pixels.head.len {
            Some(_) if compression != Compression::None => {
                return Err(invalid("its pixels are said to be compressed, but have no fragments"));
            }
            Some(len) => frames.check_length(len.into())?,
            None => frames.find_fragments()?,
        }
        Ok(frames)
    }

    fn frame_bits(&self) -> u64 {
        let format = &self.format;
        let samples = if format.is_halved { 2 } else { format.samples };
        (format.pixels() * samples) as u64 * u64::from(format.bits_allocated)
    }

    fn check_length(&mut self, len: u64) -> Result<()> {
        self.file.require(self.pixels.offset, len)?;
        // A program that decompresses a file may forget to change the name of its colours.
        self.format.is_halved &= len * 8 < self.frame_bits() * self.count as u64 * 3 / 2;
        if self.format.is_halved && !self.format.columns.is_multiple_of(2) {
            return Err(invalid("its pixels are in pairs, but it has an odd number of columns"));
        }
        let needed = (self.frame_bits() * self.count as u64).div_ceil(8);
        if len < needed {
            return Err(invalid(format_args!("truncated: {len} of {needed} bytes of pixels")));
        }
        self.surplus = len.saturating_sub(needed.next_multiple_of(2)) * 8 / self.frame_bits();
        Ok(())
    }

    fn find_fragments(&mut self) -> Result<()> {
        let mut walker = Walker::new(&self.file, self.pixels.offset);
        let table = walker.item(Encoding::Little)?.unwrap_or_default();
        while let Some(fragment) = walker.item(Encoding::Little)? {
            memory::push(&mut self.fragments, fragment)?;
        }
        self.starts = if self.fragments.len() <= self.count {
            memory::collect(0..self.fragments.len())?
        } else if table[1] == 4 * self.count as u64 {
            self.listed_starts(&self.file.read(table[0], table[1])?)?
        } else {
            self.marked_starts()?
        };
        let found = self.starts.len();
        if found < self.count {
            return Err(invalid(format_args!("truncated: {found} of {} frames", self.count)));
        }
        self.surplus = (found - self.count) as u64;
        Ok(())
    }

    /// By a table of offsets, which count from the first fragment.
    fn listed_starts(&self, table: &[u8]) -> Result<Vec<usize>> {
        let start = |&bytes: &[u8; 4]| {
            let offset = self.fragments[0][0] + u64::from(u32::from_le_bytes(bytes));
            self.fragments.binary_search_by_key(&offset, |fragment| fragment[0]).ok()
        };
        let starts: Option<Vec<_>> = table.as_chunks().0.iter().map(start).collect();
        let starts = starts.filter(|starts| starts.is_sorted_by(|a, b| a < b));
        starts.map_or_else(|| self.marked_starts(), Ok)
    }

    /// By the markers with which each kind of JPEG begins.
    fn marked_starts(&self) -> Result<Vec<usize>> {
        let mut starts = vec![0];
        for (index, &[offset, len]) in self.fragments.iter().enumerate().skip(1) {
            interrupt::check_at(index)?;
            let first = self.file.read(offset, len.min(4))?;
            if matches!(first[..], [0xff, 0xd8, 0xff, _] | [0xff, 0x4f, 0xff, 0x51]) {
                memory::push(&mut starts, index)?;
            }
        }
        Ok(starts)
    }

    /// The bytes of a frame that is in fragments.
    fn joined(&self, frame: usize) -> Result<Cow<'_, [u8]>> {
        let end = self.starts.get(frame + 1).copied().unwrap_or(self.fragments.len());
        let fragments = &self.fragments[self.starts[frame]..end];
        size([fragments.iter().map(|fragment| fragment[1]).sum()], limits::VALUE_BYTES)?;
        if let &[[offset, len]] = fragments {
            return self.file.read(offset, len);
        }
        let mut bytes = Vec::new();
        for &[offset, len] in fragments {
            interrupt::check()?;
            memory::append(&mut bytes, &self.file.read(offset, len)?)?;
        }
        Ok(bytes.into())
    }

    pub fn read(&self, frame: usize, libraries: Libraries) -> Result<Planes> {
        let format = &self.format;
        let mut planes = match self.compression {
            Compression::None => self.uncompressed(frame)?,
            Compression::Rle => codecs::rle(&self.joined(frame)?, format)?,
            Compression::Jpeg => codecs::jpeg(&self.joined(frame)?, format)?,
            Compression::JpegLs => codecs::jpeg_ls(&self.joined(frame)?, format, libraries)?,
            Compression::Jpeg2000 => codecs::jpeg_2000(&self.joined(frame)?, format, libraries)?,
        };
        match planes.precision {
            None => planes.keep_bits(format.low_bits, format.bits_stored)?,
            // A loss can take a sample beyond the bits that were stored.
            Some(bits) if self.is_lossy => planes.keep_bits(0, bits)?,
            Some(bits) => planes.keep_bits(0, bits.min(format.bits_stored))?,
        }
        Ok(planes)
    }

    fn uncompressed(&self, frame: usize) -> Result<Planes> {
        let format = &self.format;
        let is_big = self.pixels.head.encoding == Encoding::Big;
        let mut first_bit = 0;
        let bytes = if self.starts.is_empty() {
            // Frames of single bits follow each other within a byte.
            let start = frame as u64 * self.frame_bits();
            first_bit = (start % 16) as usize;
            let offset = self.pixels.offset + start / 16 * 2;
            let len = (first_bit as u64 + self.frame_bits()).div_ceil(16) * 2;
            self.file.read(offset, len.min(self.file.size() - offset))?
        } else {
            self.joined(frame)?
        };
        if (bytes.len() as u64) * 8 < first_bit as u64 + self.frame_bits() {
            return Err(invalid("truncated: a frame lacks pixels"));
        }
        // Small samples that are packed into words are in the order of the words' bytes.
        let is_swapped = is_big && self.pixels.head.kind == Some(*b"OW");
        let byte = |at: usize| bytes.get(at ^ usize::from(is_swapped)).copied().unwrap_or(0);
        let place = |pixel: usize, sample: usize| match sample {
            0 if format.is_halved => pixel / 2 * 4 + pixel % 2,
            _ if format.is_halved => pixel / 2 * 4 + 1 + sample,
            _ if format.is_planar => sample * format.pixels() + pixel,
            _ => pixel * format.samples + sample,
        };
        let size = format.ty.size();
        let mut planes = Planes::zeros(format)?;
        if format.ty == CellType::Bool {
            planes.fill(|pixel, sample| {
                let bit = first_bit + place(pixel, sample);
                (byte(bit / 8) >> (bit % 8) & 1).into()
            })?;
        } else if size == 1 {
            planes.fill(|pixel, sample| byte(first_bit / 8 + place(pixel, sample)).into())?;
        } else if format.colors == Colors::Gray {
            let plane: &mut Block = &mut planes.blocks[0];
            plane.bytes_mut().copy_from_slice(&bytes[..format.pixels() * size]);
        } else {
            planes.fill(|pixel, sample| {
                let number = bytes[place(pixel, sample) * size..][..size].iter();
                number.rfold(0, |high, &low| high << 8 | u64::from(low))
            })?;
        }
        if is_big {
            planes.blocks.iter_mut().for_each(swap_bytes);
        }
        Ok(planes)
    }
}
