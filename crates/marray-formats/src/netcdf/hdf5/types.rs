//! The numbers in the types of HDF5.

use hdf5_reader::{ByteOrder, CompoundField, Datatype, EnumMember};
use marray::Result;
use marray::cell::{Block, CellType};

use crate::fault::unsupported;
use crate::sample::Sample;

/// How a real or complex number lies in each element of a dataset.
#[derive(Clone)]
pub struct Number {
    pub ty: CellType,
    pub sample: Sample,
    /// Where each lane begins.
    pub offsets: Vec<usize>,
}

/// An element of a dataset, or a member of it that is no compound.
pub struct Field<'t> {
    /// A slash and a name for each compound that it is in.
    pub path: String,
    pub datatype: &'t Datatype,
    pub number: Option<Number>,
}

/// Calls `visit` with each field of a type that begins at `offset`.
pub fn each_field<'t>(
    datatype: &'t Datatype,
    path: &str,
    offset: usize,
    visit: &mut dyn FnMut(Field<'t>) -> Result<()>,
) -> Result<()> {
    let number = match datatype {
        Datatype::Compound { fields, .. } if complex(fields, offset).is_none() => {
            return fields.iter().try_for_each(|field| {
                let path = format!("{path}/{}", field.name.replace('/', "_"));
                each_field(&field.datatype, &path, offset + field.byte_offset as usize, visit)
            });
        }
        Datatype::Compound { fields, .. } => complex(fields, offset),
        _ => sample(datatype).map(|sample| Number { ty: sample.ty, sample, offsets: vec![offset] }),
    };
    visit(Field { path: path.into(), datatype, number })
}

/// The first names are h5py's, and the second MATLAB's.
fn complex(fields: &[CompoundField], offset: usize) -> Option<Number> {
    let [real, imaginary] = fields else { return None };
    let names = [real.name.as_str(), imaginary.name.as_str()];
    let is_pair =
        matches!(names, ["r", "i"] | ["real", "imag"]) && real.datatype == imaginary.datatype;
    let sample = sample(&real.datatype).filter(|_| is_pair)?;
    let ty = match sample.ty {
        CellType::Float32 => CellType::Complex64,
        CellType::Float64 => CellType::Complex128,
        _ => return None,
    };
    let offsets = fields.iter().map(|field| offset + field.byte_offset as usize).collect();
    Some(Number { ty, sample, offsets })
}

/// How a type is stored, if it is one real number.
pub fn sample(datatype: &Datatype) -> Option<Sample> {
    let new = |kind: &str, bytes: u8, order: &ByteOrder| {
        let ty = format!("{kind}{}", 8 * u32::from(bytes)).parse().ok()?;
        Some(Sample::new(ty, *order == ByteOrder::BigEndian))
    };
    match datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => new("int", *size, byte_order),
        Datatype::FixedPoint { size, byte_order, .. } | Datatype::Bitfield { size, byte_order } => {
            new("uint", *size, byte_order)
        }
        Datatype::FloatingPoint { size: 2, byte_order } => {
            Some(Sample::half(*byte_order == ByteOrder::BigEndian))
        }
        Datatype::FloatingPoint { size, byte_order } => new("float", *size, byte_order),
        Datatype::Enum { members, .. } if is_boolean(members) => {
            Some(Sample::little(CellType::Bool))
        }
        Datatype::Enum { base, .. } => sample(base),
        _ => None,
    }
}

/// As h5py stores NumPy's `bool`.
fn is_boolean(members: &[EnumMember]) -> bool {
    let has = |name: &str, value: u8| {
        members
            .iter()
            .any(|member| member.name.eq_ignore_ascii_case(name) && member.value == [value])
    };
    members.len() == 2 && has("false", 0) && has("true", 1)
}

/// The whole numbers that `bytes` has.
pub fn numbers(sample: Sample, bytes: &[u8]) -> Result<Block> {
    let mut numbers = Block::try_zeros(sample.stored, (bytes.len() / sample.size()) as u64)?;
    let len = numbers.bytes().len();
    numbers.bytes_mut().copy_from_slice(&bytes[..len]);
    sample.decode(numbers)
}

/// The bits of an integer that count, if they are not all. The dependency gives the others too.
#[derive(Clone, Copy)]
pub struct Precision {
    offset: u32,
    bits: u32,
}

impl Precision {
    /// Reads the description of a type, and fails if it is a float that is not one of IEEE's.
    pub fn of(description: &[u8]) -> Result<Option<Self>> {
        let [class, flags, _, _, size, 0, 0, 0, offset, 0, bits, 0, ref rest @ ..] = *description
        else {
            return Ok(None);
        };
        let is_whole = offset == 0 && u32::from(bits) == 8 * u32::from(size);
        match class & 0x0f {
            0 | 4
                if !is_whole
                    && bits > 0
                    && u32::from(offset) + u32::from(bits) <= 8 * u32::from(size) =>
            {
                Ok(Some(Self { offset: offset.into(), bits: bits.into() }))
            }
            1 => {
                // The place and the bits of the exponent and of the mantissa, and then the bias.
                let is_ieee = matches!(
                    (size, rest),
                    (2, [10, 5, 0, 10, 15, 0, ..])
                        | (4, [23, 8, 0, 23, 127, 0, ..])
                        | (8, [52, 11, 0, 52, 255, 3, ..])
                );
                let is_vax = flags & 0x40 != 0;
                let is_read = is_whole && is_ieee && !is_vax;
                if is_read { Ok(None) } else { Err(unsupported("floats that are not IEEE's")) }
            }
            _ => Ok(None),
        }
    }

    /// Moves the bits of each cell down, and extends their sign.
    pub fn apply(self, block: &mut Block) {
        let size = block.cell_type().size();
        let is_signed = !block.cell_type().is_unsigned();
        for cell in block.bytes_mut().chunks_exact_mut(size) {
            let mut wide = [0; 8];
            wide[..size].copy_from_slice(cell);
            let at_top = u64::from_le_bytes(wide) << (64 - self.offset - self.bits);
            let spare = 64 - self.bits;
            let value = if is_signed { (at_top as i64 >> spare) as u64 } else { at_top >> spare };
            cell.copy_from_slice(&value.to_le_bytes()[..size]);
        }
    }
}
