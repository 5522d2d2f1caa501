//! The bits of a scan, high bit first. A byte 0xff is followed by a 0, unless it begins a marker.

use marray::{Result, interrupt, memory};

use super::segments::{RESTARTS, find_marker, truncated};
use crate::fault::invalid;

/// For each value of the next 16 bits, the length of the code that they begin with and its symbol.
#[derive(Clone, Default)]
pub struct Huffman(Vec<(u8, u8)>);

impl Huffman {
    /// Takes the number of codes of each length, and then their symbols.
    pub fn take(rest: &mut &[u8]) -> Result<Self> {
        let counts = rest.split_off(..16).ok_or_else(truncated)?;
        let mut codes = Vec::new();
        for (len, &count) in (1..).zip(counts) {
            for &symbol in rest.split_off(..usize::from(count)).ok_or_else(truncated)? {
                let end = codes.len() + (1 << (16 - len));
                if end > 1 << 16 {
                    return Err(invalid("a Huffman table has too many codes"));
                }
                codes.resize(end, (len, symbol));
            }
        }
        Ok(Self(codes))
    }
}

pub struct BitReader<'a> {
    pub rest: &'a [u8],
    /// The next `count` bits, from the high bit down, and then zeros.
    bits: u64,
    count: u8,
}

impl<'a> BitReader<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, bits: 0, count: 0 }
    }

    /// Zeros stand for what a marker cuts off.
    fn refill(&mut self) -> Result<()> {
        while self.count <= 56 {
            let (byte, len) = match *self.rest {
                [0xff, 0, ..] => (0xff, 2),
                [0xff, 0xff, ..] => {
                    interrupt::check_at(self.rest.len())?;
                    self.rest = &self.rest[1..];
                    continue;
                }
                [0xff, _, ..] => (0, 0),
                [] | [0xff] => break,
                [byte, ..] => (byte, 1),
            };
            self.rest = &self.rest[len..];
            self.bits |= u64::from(byte) << (56 - self.count);
            self.count += 8;
        }
        Ok(())
    }

    #[inline]
    fn peek(&mut self) -> Result<u32> {
        if self.count < 16 {
            self.refill()?;
        }
        Ok((self.bits >> 48) as u32)
    }

    /// The next `len` bits, at most 16.
    #[inline]
    pub fn take(&mut self, len: u8) -> Result<u32> {
        let value = self.peek()? >> (16 - len);
        self.count = self.count.checked_sub(len).ok_or_else(truncated)?;
        self.bits <<= len;
        Ok(value)
    }

    #[inline]
    pub fn symbol(&mut self, table: &Huffman) -> Result<u8> {
        let code = table.0.get(self.peek()? as usize);
        let &(len, symbol) = code.ok_or_else(|| invalid("a scan has an unknown Huffman code"))?;
        self.take(len)?;
        Ok(symbol)
    }

    /// A number of `size` bits. It is negative if the first is 0.
    #[inline]
    pub fn number(&mut self, size: u8) -> Result<i16> {
        let value = self.take(size)? as i32;
        let is_negative = 2 * value < 1 << size;
        Ok(if is_negative { value + 1 - (1 << size) } else { value } as i16)
    }

    /// Goes on after the next marker if that is one for a restart, and tells whether it is.
    pub fn restart(&mut self) -> Result<bool> {
        let found = RESTARTS.contains(&find_marker(&mut self.rest)?);
        if found {
            *self = Self::new(&self.rest[2..]);
        }
        Ok(found)
    }
}

pub struct BitWriter {
    bytes: Vec<u8>,
    /// The low `count` bits are still to be written.
    bits: u64,
    count: u8,
}

impl BitWriter {
    pub fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, bits: 0, count: 0 }
    }

    /// Writes the low `len` bits of `value`, at most 32.
    #[inline]
    pub fn put(&mut self, value: u32, len: u8) -> Result<()> {
        self.bits = self.bits << len | u64::from(value) & ((1 << len) - 1);
        self.count += len;
        memory::reserve(&mut self.bytes, 8)?;
        while self.count >= 8 {
            self.count -= 8;
            let byte = (self.bits >> self.count) as u8;
            self.bytes.push(byte);
            if byte == 0xff {
                self.bytes.push(0);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        // The decoder reads ahead, and takes a marker that it meets there for the end of the cells.
        self.put(0, 32)?;
        self.put(0, 32)?;
        Ok(self.bytes)
    }
}
