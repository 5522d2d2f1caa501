//! The markers of a JPEG stream, and the segments that they begin.

use marray::{Error, Result, interrupt};

use crate::fault::invalid;

pub const BASELINE_FRAME: u8 = 0xc0;
pub const EXTENDED_FRAME: u8 = 0xc1;
pub const PROGRESSIVE_FRAME: u8 = 0xc2;
pub const LOSSLESS_FRAME: u8 = 0xc3;
pub const HUFFMAN_TABLES: u8 = 0xc4;
pub const RESTARTS: std::ops::RangeInclusive<u8> = 0xd0..=0xd7;
pub const START: u8 = 0xd8;
pub const END: u8 = 0xd9;
pub const SCAN: u8 = 0xda;
pub const QUANTISATION_TABLES: u8 = 0xdb;
pub const RESTART_INTERVAL: u8 = 0xdd;
/// Adobe's, which tells the colour space.
pub const ADOBE: u8 = 0xee;

pub fn truncated() -> Error {
    invalid("truncated")
}

/// Skips to the next marker, and returns it without taking it.
pub fn find_marker(rest: &mut &[u8]) -> Result<u8> {
    loop {
        interrupt::check_at(rest.len())?;
        match **rest {
            [0xff, marker @ 1..=0xfe, ..] => return Ok(marker),
            [_, _, ..] => *rest = &rest[1..],
            _ => return Err(truncated()),
        }
    }
}

/// Takes the next marker, with its segment if it has one.
pub fn take<'a>(rest: &mut &'a [u8]) -> Result<(u8, &'a [u8])> {
    interrupt::check()?;
    let marker = find_marker(rest)?;
    *rest = &rest[2..];
    if matches!(marker, START | END) || RESTARTS.contains(&marker) {
        return Ok((marker, &[]));
    }
    let len = u16::from_be_bytes(*rest.first_chunk().ok_or_else(truncated)?);
    let segment = rest.split_off(..usize::from(len)).ok_or_else(truncated)?;
    Ok((marker, segment.get(2..).ok_or_else(truncated)?))
}

/// `body` is shorter than 64 KiB.
pub fn encode(marker: u8, body: &[u8]) -> Vec<u8> {
    let len = body.len() as u16 + 2;
    [&[0xff, marker], &len.to_be_bytes(), body].concat()
}
