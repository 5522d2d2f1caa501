//! The primitives of the stored format: bytes, LEB128 varints and zigzag integers.

use crate::{Error, Result};

pub(crate) trait Put {
    fn put_uint(&mut self, value: u64);
    fn put_int(&mut self, value: i128);
    fn put_bytes(&mut self, bytes: &[u8]);

    fn put_len(&mut self, len: usize) {
        self.put_uint(len as u64);
    }
}

fn put_varint(out: &mut Vec<u8>, mut value: u128) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

impl Put for Vec<u8> {
    fn put_uint(&mut self, value: u64) {
        put_varint(self, value.into());
    }

    fn put_int(&mut self, value: i128) {
        put_varint(self, ((value << 1) ^ (value >> 127)) as u128);
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        self.put_len(bytes.len());
        self.extend_from_slice(bytes);
    }
}

/// A cursor that never reads past its bytes.
pub(crate) struct ByteReader<'a>(pub &'a [u8]);

impl<'a> ByteReader<'a> {
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let Some((taken, rest)) = self.0.split_at_checked(len) else {
            return Err(Error::Malformed(format!(
                "expected {len} more bytes, found {}",
                self.0.len()
            )));
        };
        self.0 = rest;
        Ok(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        Ok(bytes)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn flag(&mut self) -> Result<bool> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            other => Err(Error::Malformed(format!("flag is {other}, not 0 or 1"))),
        }
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn varint(&mut self) -> Result<u128> {
        let mut value = 0;
        for shift in (0..128).step_by(7) {
            let byte = self.byte()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::malformed("integer is too long"))
    }

    pub fn uint<T: TryFrom<u128>>(&mut self) -> Result<T> {
        let value = self.varint()?;
        T::try_from(value).map_err(|_| Error::Malformed(format!("integer {value} is too large")))
    }

    pub fn int<T: TryFrom<i128>>(&mut self) -> Result<T> {
        let zigzag = self.varint()?;
        let value = (zigzag >> 1) as i128 ^ -((zigzag & 1) as i128);
        T::try_from(value).map_err(|_| Error::Malformed(format!("integer {value} is too large")))
    }

    /// The length of a list, refused before anything is allocated if it is above `limit`.
    pub fn count(&mut self, what: &'static str, limit: usize) -> Result<usize> {
        let count: usize = self.uint()?;
        if count > limit {
            return Err(Error::Malformed(format!("{count} {what}, at most {limit} are possible")));
        }
        Ok(count)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.uint()?;
        self.take(len)
    }

    pub fn name(&mut self) -> Result<&'a str> {
        let len = self.count("bytes in a name", crate::limits::NAME_BYTES)?;
        utf8(self.take(len)?)
    }

    pub fn finish(self) -> Result<()> {
        match self.0.len() {
            0 => Ok(()),
            extra => Err(Error::Malformed(format!("{extra} bytes are left over"))),
        }
    }
}

pub(crate) fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|_| Error::malformed("text is not UTF-8"))
}

/// Fails unless this release reads the version `found`.
pub(crate) fn check_version(found: u8, newest: u8) -> Result<()> {
    match found {
        0 => Err(Error::malformed("format version is 0")),
        _ if found <= newest => Ok(()),
        _ => Err(Error::Unsupported(format!(
            "format version {found} is newer than this release, which reads up to {newest}"
        ))),
    }
}
