//! Feeds the file readers, and the writers with what those make of the input.

use std::io::Cursor;

use marray::domain::{Region, Span};
use marray::{Error, Result};
use marray_formats::{Decoder, FileBytes, Format, Options, describe, encode};

fn run(input: &[u8], options: &Options) -> Result<()> {
    let given = FileBytes::borrowed(input);
    describe(given.clone(), options)?;
    let mut decoder = Decoder::open(given, options)?;
    let schema = decoder.schema().clone();
    decoder.read(&schema.domain.bounds().iter().map(|span| Span::point(span.hi)).collect())?;
    if schema.raw_bytes() > 4096 {
        return Ok(());
    }
    let writable: Vec<_> = Format::ALL.into_iter().filter(|format| format.is_writable()).collect();
    let format = writable[input.len() % writable.len()];
    let mut file = Cursor::new(Vec::new());
    let mut read = |region: &Region| decoder.read(region);
    encode(&schema, &mut read, format, &Options::default(), &mut file)?;
    if format != Format::Raw {
        let written = Decoder::open(FileBytes::borrowed(file.get_ref()), &naming(format));
        assert!(written.is_ok(), "our own {format} file is refused: {:?}", written.err());
    }
    Ok(())
}

pub fn naming(format: Format) -> Options {
    serde_json::Map::from_iter([("format".into(), format.name().into())]).into()
}

pub fn check(input: &[u8], options: &Options) {
    let result = run(input, options);
    assert!(!matches!(result, Err(Error::Internal(_) | Error::Malformed(_))), "{result:?}");
}

/// A panic in a dependency becomes an error. One in our own code is a failure.
pub fn abort_on_own_panics() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("/registry/")) {
            abort(panic);
        }
    }));
}
