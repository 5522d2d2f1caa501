//! The sections of a message: where they are, and whether their lengths and counts agree.

use marray::{Result, interrupt, limits, memory};

use crate::fault::{invalid, size, unsupported};
use crate::file_bytes::FileBytes;

pub const END: &[u8] = b"7777";
/// The bits of a `float32`'s mantissa.
const SINGLE_BITS: u8 = 24;
/// For each section of GRIB 2, the bytes that it has at least.
const SHORTEST: [u64; 8] = [16, 21, 5, 14, 11, 11, 6, 5];
/// What the byte that announces a bitmap in GRIB 2 can say.
const OWN_BITMAP: u8 = 0;
const EARLIER_BITMAP: u8 = 254;
const NO_BITMAP: u8 = 255;
/// The flags by which section 1 of GRIB 1 announces other sections.
const HAS_GRID: u8 = 0x80;
const HAS_BITMAP: u8 = 0x40;

/// Some bytes of the file. Those of a section that is absent are none.
#[derive(Clone, Copy, Default)]
struct Stretch {
    offset: u64,
    len: u64,
}

impl Stretch {
    fn end(self) -> u64 {
        self.offset + self.len
    }

    /// The bytes from this one on, counting from 1 as the standard does.
    fn octets<const N: usize>(self, file: &FileBytes, first: u64) -> Result<[u8; N]> {
        if first - 1 + N as u64 > self.len {
            return Err(invalid("a section is too short for its template"));
        }
        file.array(self.offset + first - 1)
    }

    fn count(self, file: &FileBytes, first: u64) -> Result<u64> {
        Ok(u32::from_be_bytes(self.octets(file, first)?).into())
    }
}

/// Where a field is. One of GRIB 2 may share its first sections with other fields.
#[derive(Clone)]
pub struct FieldBytes {
    /// The number of its message, from 1.
    pub message: u64,
    pub edition: u8,
    /// Whether its numbers have more digits than a `float32`.
    pub is_double: bool,
    /// By their numbers. In GRIB 1, the last is the whole message.
    sections: [Stretch; 8],
}

/// Gives the fields of the message at `offset` to `take`, and returns the offset after it.
pub fn read(
    file: &FileBytes,
    offset: u64,
    message: u64,
    take: &mut dyn FnMut(FieldBytes) -> Result<()>,
) -> Result<u64> {
    let [.., edition] = file.array::<8>(offset)?;
    let mut field = FieldBytes { message, edition, is_double: false, sections: Default::default() };
    if edition == 2 {
        return read_second_edition(file, offset, field, take);
    }
    let end = read_first_edition(file, offset, &mut field)?;
    take(field)?;
    Ok(end)
}

/// The offset of the bytes that end a message, if they are there.
fn find_end(file: &FileBytes, offset: u64, len: u64) -> Result<u64> {
    file.require(offset, len)?;
    if len < 12 || file.read(offset + len - 4, 4)? != END {
        return Err(invalid(format_args!(
            "truncated or damaged: it does not end after {len} bytes"
        )));
    }
    Ok(offset + len - 4)
}

fn read_first_edition(file: &FileBytes, offset: u64, field: &mut FieldBytes) -> Result<u64> {
    /// Marks a length that is in units of 120 bytes, if that of the data is less than one.
    const LARGE: u64 = 1 << 23;
    let length_at = |offset: u64| -> Result<u64> {
        let [high, middle, low] = file.array(offset)?;
        Ok(u32::from_be_bytes([0, high, middle, low]).into())
    };
    let mut len = length_at(offset + 4)?;
    let [flags] = file.array(offset + 15)?;
    let mut next = offset + 8;
    for (number, flag, shortest) in [(1, 0, 24), (2, HAS_GRID, 28), (3, HAS_BITMAP, 6)] {
        if flags & flag == flag {
            field.sections[number] = Stretch { offset: next, len: length_at(next)? };
            next = field.sections[number].end();
            if field.sections[number].len < shortest || (len < LARGE && next > offset + len) {
                return Err(misfit(number));
            }
        }
    }
    let mut data = Stretch { offset: next, len: length_at(next)? };
    if len >= LARGE && data.len < 120 {
        len = ((len - LARGE) * 120 + 4).saturating_sub(data.len);
        data.len = (offset + len).saturating_sub(next + 4);
    }
    let end = find_end(file, offset, len)?;
    if data.len < 11 || data.end() > end {
        return Err(misfit(4));
    }
    if flags & HAS_BITMAP != 0 && field.sections[3].octets(file, 5)? != [0, 0] {
        return Err(unsupported("a predefined bitmap"));
    }
    field.is_double = data.octets::<1>(file, 11)?[0] > SINGLE_BITS;
    field.sections[7] = Stretch { offset, len };
    Ok(end + 4)
}

fn read_second_edition(
    file: &FileBytes,
    offset: u64,
    mut field: FieldBytes,
    take: &mut dyn FnMut(FieldBytes) -> Result<()>,
) -> Result<u64> {
    let end = find_end(file, offset, u64::from_be_bytes(file.array(offset + 8)?))?;
    field.sections[0] = Stretch { offset, len: SHORTEST[0] };
    let mut last = 0;
    let mut bitmap = None;
    while field.sections[last].end() != end || last != 7 {
        interrupt::check()?;
        let offset = field.sections[last].end();
        if offset + 5 > end {
            return Err(invalid(format_args!("it ends after section {last}")));
        }
        let [len @ .., number] = file.array::<5>(offset)?;
        let number = usize::from(number);
        if !matches!((last, number), (1, 3) | (7, 2..=4)) && (number != last + 1 || number > 7) {
            return Err(invalid(format_args!("section {number} follows section {last}")));
        }
        let section = Stretch { offset, len: u32::from_be_bytes(len).into() };
        if section.len < SHORTEST[number] || section.end() > end {
            return Err(misfit(number));
        }
        field.sections[number] = section;
        last = number;
        if number == 7 {
            let mut whole = field.clone();
            match field.sections[6].octets(file, 6)? {
                [OWN_BITMAP] => bitmap = Some(field.sections[6]),
                [EARLIER_BITMAP] => {
                    whole.sections[6] = bitmap.ok_or_else(|| invalid("its bitmap is missing"))?;
                }
                [NO_BITMAP] => {}
                _ => return Err(unsupported("a predefined bitmap")),
            }
            whole.is_double = whole.check_packing(file)? > SINGLE_BITS;
            take(whole)?;
        }
    }
    Ok(end + 4)
}

fn misfit(section: usize) -> marray::Error {
    invalid(format_args!("section {section} has a length that does not fit"))
}

impl FieldBytes {
    /// What decides its grid: a section, or the centre and the number of a predefined one.
    pub fn grid_bytes(&self, file: &FileBytes) -> Result<Vec<u8>> {
        let grid = match self.sections {
            [_, _, _, grid, ..] if self.edition == 2 => grid,
            [_, product, Stretch { len: 0, .. }, ..] => {
                Stretch { offset: product.offset + 4, len: 3 }
            }
            [_, _, grid, ..] => grid,
        };
        joined(file, &[grid])
    }

    /// A message with this field alone.
    pub fn whole(&self, file: &FileBytes) -> Result<Vec<u8>> {
        if self.edition == 1 {
            return joined(file, &self.sections[7..]);
        }
        let message = joined(file, &self.sections)?;
        if self.has_bitmap(file)? {
            let start: u64 = self.sections[..6].iter().map(|section| section.len).sum();
            self.check_bitmap(file, &message[start as usize + 6..])?;
        }
        self.finish(message)
    }

    /// A message with its keys and a constant in place of its cells, which are not read.
    pub fn header(&self, file: &FileBytes) -> Result<Vec<u8>> {
        if self.edition == 1 {
            let mut message = b"GRIB\0\0\0\x01".to_vec();
            memory::append(&mut message, &joined(file, &self.sections[1..3])?)?;
            message[15] &= !HAS_BITMAP;
            message.extend([0, 0, 12, 8, 0, 0, 0, 0, 0, 0, 0, 0]);
            return self.finish(message);
        }
        let mut message = joined(file, &self.sections[..5])?;
        message.extend([0, 0, 0, 21, 5]);
        message.extend(self.sections[3].octets::<4>(file, 7)?);
        message.extend([0; 12]);
        message.extend([0, 0, 0, 6, 6, NO_BITMAP]);
        message.extend([0, 0, 0, 5, 7]);
        self.finish(message)
    }

    fn finish(&self, mut message: Vec<u8>) -> Result<Vec<u8>> {
        memory::append(&mut message, END)?;
        let len = (message.len() as u64).to_be_bytes();
        match self.edition {
            1 => message[4..7].copy_from_slice(&len[5..]),
            _ => message[8..16].copy_from_slice(&len),
        }
        Ok(message)
    }

    fn has_bitmap(&self, file: &FileBytes) -> Result<bool> {
        Ok(self.sections[6].octets(file, 6)? == [OWN_BITMAP])
    }

    /// Fails unless a field of GRIB 2 has room for its values. Returns the bits of each.
    fn check_packing(&self, file: &FileBytes) -> Result<u8> {
        let [_, _, _, grid, _, packing, bitmap, data] = self.sections;
        let points = grid.count(file, 7)?;
        let values = packing.count(file, 6)?;
        let has_bitmap = self.has_bitmap(file)?;
        if values > points || (values < points && !has_bitmap) {
            return Err(invalid(format_args!("it has {values} values for {points} points")));
        }
        if has_bitmap && (bitmap.len - 6) * 8 < points {
            return Err(invalid(format_args!("its bitmap is too short for {points} points")));
        }
        let template = u16::from_be_bytes(packing.octets(file, 10)?);
        let [bits] = match template {
            0..=3 | 40..=42 | 61 => packing.octets(file, 20)?,
            4 => [if packing.octets(file, 12)? == [1] { 32 } else { 64 }],
            _ => [0],
        };
        if matches!(template, 0 | 4 | 61) && (data.len - 5) * 8 < values * u64::from(bits) {
            return Err(invalid(format_args!("its data is too short for {values} values")));
        }
        if matches!(template, 2 | 3) && packing.count(file, 32)? > values.max(1) {
            return Err(invalid("it has more groups of values than values"));
        }
        Ok(if template == 4 && bits == 32 { SINGLE_BITS } else { bits })
    }

    fn check_bitmap(&self, file: &FileBytes, bitmap: &[u8]) -> Result<()> {
        let points = self.sections[3].count(file, 7)? as usize;
        let values = self.sections[5].count(file, 6)?;
        let whole_bytes = bitmap[..points / 8].iter().copied();
        let last_bits = (!points.is_multiple_of(8)).then(|| bitmap[points / 8] >> (8 - points % 8));
        let marked: u64 = whole_bytes.chain(last_bits).map(|bits| bits.count_ones() as u64).sum();
        if marked != values {
            return Err(invalid(format_args!("it has {values} values for {marked} marked points")));
        }
        Ok(())
    }
}

fn joined(file: &FileBytes, stretches: &[Stretch]) -> Result<Vec<u8>> {
    let len = size([stretches.iter().map(|stretch| stretch.len).sum()], limits::VALUE_BYTES)?;
    let mut bytes = memory::with_capacity(len as usize + END.len())?;
    for stretch in stretches.iter().filter(|stretch| stretch.len != 0) {
        bytes.extend_from_slice(&file.read(stretch.offset, stretch.len)?);
    }
    Ok(bytes)
}
