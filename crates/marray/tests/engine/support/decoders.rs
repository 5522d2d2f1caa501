//! What must hold of the decoders for any input. The targets in fuzz/ run these too.
//!
//! Each function tells whether its input was accepted.

use std::rc::Rc;

use marray::cell::CellType;
use marray::exec::Reader;
use marray::ops::{self, Condenser};
use marray::{Array, Env, Error, Form, Result, encoding, text};

pub fn text(input: &str) -> bool {
    if let Ok(window) = text::parse_window(input) {
        let escaped = text::escape(window.to_string(), |_| true).unwrap();
        assert!(escaped.is_ascii());
        assert_eq!(text::parse_window(&escaped).as_ref(), Ok(&window));
        assert_eq!(text::parse_window(&window.to_string()), Ok(window));
    }
    is_sound(text::parse_array(&Env::default(), input))
}

pub fn binary(input: &[u8]) -> bool {
    if let Ok(window) = marray::domain::Window::from_bytes(input) {
        assert_eq!(marray::domain::Window::from_bytes(&window.to_bytes()), Ok(window));
    }
    is_sound(encoding::import(&Env::default(), Rc::new(input.to_vec())))
}

/// The input is a cell type, a codec, two bytes for the number of cells, and then a tile. It is
/// wrapped in a value with the right checksum, which would otherwise hide the tile decoder.
pub fn tile(input: &[u8]) -> bool {
    let &[ty, codec, low, high, ref tile @ ..] = input else { return false };
    let ty = CellType::ALL[usize::from(ty) % CellType::ALL.len()];
    let codec = codec % 5;
    let cells = u64::from(u16::from_le_bytes([low, high])).max(2);
    let span = [&[0], &varint(cells - 1)[..]].concat();
    let schema = [&[1], &span[..], &[1, ty as u8]].concat();
    let layout = [&[codec, 0, 0], &varint(cells)[..], &[0]].concat();
    let crc = crc32fast::hash(tile).to_le_bytes();
    let chunk = [&[2, codec, 0], &varint(tile.len() as u64)[..], &crc].concat();
    let zeros = vec![0; if ty.is_float() { 24 } else { 3 }];
    let body = [&layout[..], &[1], &span, &span, &chunk, &[1], &zeros].concat();
    let lengths = [&schema, &body].map(|part| (part.len() as u32).to_le_bytes());
    let value = [&[1, 0, 0, 0], lengths.as_flattened(), &schema, &body, tile].concat();

    let array = encoding::decode(Rc::new(value)).expect("the wrapper is sound");
    match Reader::new(&Env::default(), &array).read(array.domain().bounds()) {
        Ok(blocks) => assert_eq!(blocks[0].cells() as u64, cells),
        Err(Error::Damaged(_)) => return false,
        Err(other) => panic!("a bad tile is damage, not {other:?}"),
    }
    true
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// Input is either refused as the sender's fault, or is a value that works like any other.
fn is_sound(input: Result<Array>) -> bool {
    let (env, array) = match input {
        Ok(array) => (Env::default(), array),
        Err(error @ (Error::Internal(_) | Error::Damaged(_))) => panic!("{error:?}"),
        Err(_) => return false,
    };
    let exported = encoding::encode(&env, &array).unwrap();
    let again = encoding::import(&env, Rc::new(exported)).unwrap();
    assert_eq!(again.schema(), array.schema());
    if array.form() == Form::Packed {
        assert_eq!(ops::hash(&env, &again).unwrap(), ops::hash(&env, &array).unwrap());
        let first = ops::band(&array, &marray::BandRef::Position(0)).unwrap();
        let variance = ops::condense(&env, &first, Condenser::VarPop);
        // Complex cells have no variance.
        assert!(matches!(variance, Ok(_) | Err(Error::WrongType { .. })), "{variance:?}");
        let printed = text::parse_array(&env, &text::print_array(&env, &array).unwrap()).unwrap();
        assert_eq!(printed.schema(), array.schema());
        assert_eq!(ops::equal(&env, &printed, &array), Ok(true));
    }
    true
}
