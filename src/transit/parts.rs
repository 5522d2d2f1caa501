//! Cuts a stream into values.

use marray::text::base64;
use marray::{Result, memory};

use crate::forms;

/// Introduces the text of a part, or of a digest.
pub const LABEL: &str = "transfer:";
/// The bytes of a stream in one carrier, unless the rest of its row is larger.
pub const CARRIED_BYTES: usize = 32 << 20;

/// Which of the type's two output functions was called.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Text,
    Binary,
}

impl Format {
    /// The value that has these bytes.
    pub(super) fn value(self, bytes: Vec<u8>) -> Result<Vec<u8>> {
        if self == Self::Binary {
            return Ok(bytes);
        }
        let mut text = LABEL.to_owned();
        base64::encode(&bytes, &mut text)?;
        Ok(text.into_bytes())
    }

    /// What the other arrays of a carrier are replaced by.
    pub(super) fn filler(self) -> Result<Vec<u8>> {
        self.value(forms::prefix(forms::CARRIER))
    }
}

/// Some bytes of a stream.
pub struct Part<'a> {
    /// Tells apart the streams of one row.
    pub field: u16,
    /// Where these bytes are in the stream.
    pub offset: u64,
    /// The last part is in the row itself, and not in a carrier.
    pub is_last: bool,
    pub bytes: &'a [u8],
}

impl<'a> Part<'a> {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut out = forms::prefix(forms::PART);
        out[2] = self.is_last.into();
        out.extend(self.field.to_le_bytes());
        out.extend(self.offset.to_le_bytes());
        memory::append(&mut out, self.bytes)?;
        Ok(out)
    }

    /// Opens bytes whose form is that of a part.
    pub fn from_bytes(mut bytes: &'a [u8]) -> Option<Self> {
        let [_, _, is_last @ (0 | 1), _] = forms::take(&mut bytes)? else { return None };
        let field = u16::from_le_bytes(forms::take(&mut bytes)?);
        if u32::from(field) >= pgrx::pg_sys::MaxTupleAttributeNumber {
            return None;
        }
        let offset = u64::from_le_bytes(forms::take(&mut bytes)?);
        Some(Self { field, offset, is_last: is_last == 1, bytes })
    }
}

/// Makes a stream, and gives its bytes to the function that it is called with.
pub type Producer<'a> = dyn FnMut(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> + 'a;

/// How the stream for one field of a row is cut.
pub struct Cutter {
    pub field: u16,
    pub format: Format,
    /// A stream up to this size needs no carrier.
    pub inline_bytes: usize,
    /// The rest of the row is repeated in each carrier.
    pub row_bytes: usize,
}

impl Cutter {
    /// Gives `carry` the value for each carrier, and returns that for the row itself.
    pub fn cut(
        &self,
        produce: &mut Producer,
        carry: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let size = self.row_bytes.clamp(CARRIED_BYTES, 4 * CARRIED_BYTES);
        let mut buffer = Vec::new();
        let mut offset = 0;
        let mut send = |offset: &mut u64, bytes: &[u8]| -> Result<()> {
            carry(&self.value(*offset, bytes, false)?)?;
            *offset += bytes.len() as u64;
            Ok(())
        };
        produce(&mut |bytes| {
            memory::append(&mut buffer, bytes)?;
            let is_inline = offset == 0 && buffer.len() <= self.inline_bytes;
            if !is_inline && buffer.len() >= size {
                let whole = buffer.len() - buffer.len() % size;
                buffer[..whole].chunks(size).try_for_each(|part| send(&mut offset, part))?;
                buffer.drain(..whole);
            }
            Ok(())
        })?;
        if offset == 0 && buffer.len() <= self.inline_bytes {
            return self.value(0, &buffer, true);
        }
        send(&mut offset, &buffer)?;
        self.value(offset, &[], true)
    }

    fn value(&self, offset: u64, bytes: &[u8], is_last: bool) -> Result<Vec<u8>> {
        self.format.value(Part { field: self.field, offset, is_last, bytes }.to_bytes()?)
    }
}
