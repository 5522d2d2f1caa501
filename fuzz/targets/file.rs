//! Feeds the file readers, and the writers with what those make of the input.

#![no_main]

use std::io::Cursor;

use marray::domain::{Region, Span};
use marray::{Error, Result};
use marray_formats::{Decoder, FileBytes, Format, Options, describe, encode};

fn run(input: &[u8]) -> Result<()> {
    let given = FileBytes::borrowed(input);
    let options = Options::default();
    describe(given.clone(), &options)?;
    let mut decoder = Decoder::open(given, &options)?;
    let schema = decoder.schema().clone();
    decoder
        .read(&schema.domain.bounds().iter().map(|span| Span::point(span.hi)).collect())?;
    if schema.raw_bytes() > 4096 {
        return Ok(());
    }
    let format = Format::ALL[input.len() % Format::ALL.len()];
    let mut file = Cursor::new(Vec::new());
    let mut read = |region: &Region| decoder.read(region);
    encode(&schema, &mut read, format, &options, &mut file)?;
    if format != Format::Raw {
        let options = serde_json::Map::from_iter([("format".into(), format.name().into())]).into();
        let written = Decoder::open(FileBytes::borrowed(file.get_ref()), &options);
        assert!(written.is_ok(), "our own {format} file is refused: {:?}", written.err());
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(
    init: {
        // A panic in a dependency becomes an error. One in our own code is a failure.
        let abort = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !panic.location().is_some_and(|place| place.file().contains("/registry/")) {
                abort(panic);
            }
        }));
    },
    |input: &[u8]| {
        let result = run(input);
        assert!(!matches!(result, Err(Error::Internal(_) | Error::Malformed(_))), "{result:?}");
    }
);
