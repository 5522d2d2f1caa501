//! Files on disk, as a client reads and writes them. The formats themselves are tested against
//! other libraries, through SQL, in tests/files.

use std::cell::Cell;
use std::fs::File;
use std::io::{BufWriter, Cursor};
use std::path::Path;
use std::rc::Rc;

use marray::cell::{Block, CellType};
use marray::domain::{Domain, Region, Span};
use marray::tiling::Tiling;
use marray::{Error, Schema};
use marray_formats::{Decoder, FileBytes, Format, Options, encode};
use serde_json::{Value, json};

fn options(object: Value) -> Options {
    object.as_object().unwrap().clone().into()
}

fn writable() -> impl Iterator<Item = Format> {
    Format::ALL.into_iter().filter(|format| format.is_writable())
}

fn schema(shape: &[u64]) -> Schema {
    Schema::plain(Domain::from_shape(shape).unwrap(), CellType::Uint8)
}

/// Cells that depend on their position on every axis.
fn cells(region: &Region) -> Block {
    let mut block = Block::zeros(CellType::Uint8, region.cells() as usize);
    for (index, cell) in block.bytes_mut().iter_mut().enumerate() {
        *cell = (region.point_at(index as u64).iter().fold(0, |sum, at| sum * 31 + at) % 251) as u8;
    }
    block
}

/// Writes a file, and returns it with the most cells that were asked for at once.
fn write(test: &str, shape: &[u64], format: Format, with: Value) -> (FileBytes<'static>, u64) {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}.{format}"));
    let mut out = BufWriter::new(File::create(&path).unwrap());
    let mut most = 0;
    let mut read = |region: &Region| {
        most = most.max(region.cells());
        Ok(vec![cells(region)])
    };
    encode(&schema(shape), &mut read, format, &options(with), &mut out).unwrap();
    let file = FileBytes::on_disk(File::open(&path).unwrap()).unwrap();
    std::fs::remove_file(path).unwrap();
    (file, most)
}

fn reading(format: Format, shape: &[u64]) -> Options {
    options(match format {
        Format::Raw => json!({"format": "raw", "type": "uint8", "shape": shape}),
        Format::Csv | Format::Json => json!({"type": "uint8"}),
        Format::Cog | Format::Wkb => json!({"format": format.name()}),
        _ => json!({}),
    })
}

#[test]
fn any_region_of_a_file_on_disk_can_be_read() {
    let mut random = fastrand::Rng::with_seed(1);
    for format in writable().filter(|&format| format != Format::Jpeg) {
        let flat = matches!(format, Format::Cog | Format::Png | Format::Csv | Format::Wkb);
        let shape = &[3, 70, 5000][usize::from(flat)..];
        let with = if format == Format::Nifti { json!({"compression": "gzip"}) } else { json!({}) };
        let (file, _) = write("regions", shape, format, with);
        let mut decoder = Decoder::open(file, &reading(format, shape)).unwrap();
        assert_eq!(decoder.format(), format);
        for _ in 0..30 {
            let mut span = |&extent: &u64| {
                let lo = random.i64(0..extent as i64);
                Span { lo, hi: random.i64(lo..extent as i64) }
            };
            let region: Region = shape.iter().map(&mut span).collect();
            let found = decoder.read(&region).unwrap();
            assert!(found[0].bytes() == cells(&region).bytes(), "{format} {region}");
        }
        let outside = shape.iter().map(|&extent| Span::point(extent as i64)).collect();
        assert!(matches!(decoder.read(&outside), Err(Error::Argument(_))));
    }
}

#[test]
fn a_large_array_is_written_in_parts_and_read_in_tiles() {
    let shape = [300, 120_000];
    for format in [Format::Npy, Format::Tiff, Format::Netcdf, Format::Nifti] {
        let (file, most) = write("large", &shape, format, json!({}));
        assert!(most <= 16 << 20, "{format} asked for {most} cells");
        let mut decoder = Decoder::open(file, &Options::default()).unwrap();
        let bounds = decoder.schema().domain.bounds().clone();
        let tiling = Tiling::regular(&bounds, &[290, 500], &[CellType::Uint8]).unwrap();
        for tile in tiling.tiles(&bounds) {
            let found = decoder.read_ahead(&tile).unwrap();
            assert!(found[0].bytes() == cells(&tile).bytes(), "{format} {tile}");
        }
    }
}

#[test]
fn an_interrupt_is_not_taken_for_a_fault_of_the_file() {
    let shape = [700, 900];
    let left = Rc::new(Cell::new(0));
    for format in writable() {
        let (file, _) = write("interrupt", &shape, format, json!({}));
        let run = |checks| {
            left.set(checks);
            let left = Rc::clone(&left);
            let _watch = marray::interrupt::watch(move || {
                left.set(left.get() - 1);
                if left.get() < 0 { Err(Error::Canceled) } else { Ok(()) }
            });
            let mut decoder = Decoder::open(file.clone(), &reading(format, &shape))?;
            let schema = decoder.schema().clone();
            let mut out = Cursor::new(Vec::new());
            let mut read = |region: &Region| decoder.read(region);
            encode(&schema, &mut read, format, &Options::default(), &mut out)
        };
        run(1 << 30).unwrap();
        let needed = (1 << 30) - left.get();
        for checks in [0, 1, needed / 3, needed - 1] {
            assert_eq!(run(checks), Err(Error::Canceled), "{format} after {checks} checks");
        }
    }
}

#[test]
fn a_full_disk_is_an_input_output_error() {
    for format in writable() {
        let mut disk = Cursor::new([0; 500]);
        let mut read = |region: &Region| Ok(vec![cells(region)]);
        let schema = schema(&[300, 300]);
        let result = encode(&schema, &mut read, format, &Options::default(), &mut disk);
        assert!(matches!(result, Err(Error::Io(_))), "{format}: {result:?}");
    }
}
