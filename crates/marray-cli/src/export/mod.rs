//! `marray export`.

mod output;
mod query;

use std::io::BufWriter;
use std::path::Path;

use anyhow::{Context, Result};
use marray::domain::Region;
use marray_formats::{Format, Options, Tiles};
use output::Output;
use query::Query;

use crate::args::{Export, Server};
use crate::pg::Session;
use crate::{file, host, progress, zarr};

pub fn run(server: &Server, args: &Export) -> Result<String> {
    let (format, options) = format_of(args)?;
    let label = || args.out.display().to_string();
    output::check(&args.out, format, args.overwrite).with_context(label)?;
    let session = Session::begin(server, "ISOLATION LEVEL REPEATABLE READ, READ ONLY")?;
    let output = Output::beside(&args.out).with_context(label)?;
    let mut query = Query::open(session, &args.query)?;
    let schema = query.schema().clone();
    let grid = query.tiles()?;

    let bar = progress::bar(&file::name(&args.out), schema.raw_bytes(), args.quiet);
    let mut read = |region: &Region| {
        let blocks = query.read(region).map_err(|error| marray::Error::Io(format!("{error:#}")))?;
        bar.inc(region.cells() * schema.cell_size() as u64);
        Ok(blocks)
    };
    let tiles = Tiles { schema: &schema, grid, read: &mut read };
    write(tiles, format, &options, &output.path()).map_err(with_hint).with_context(label)?;
    host::check_interrupts()?;
    output.publish(format, args.overwrite).with_context(label)?;
    Ok(if args.quiet { String::new() } else { format!("wrote {}: {schema}\n", label()) })
}

fn format_of(args: &Export) -> Result<(Format, Options)> {
    let name = file::name(&args.out).to_ascii_lowercase();
    let mut options = args.format.options();
    let extension = match name.ends_with(".nii.gz") {
        true => {
            options.entry("compression").or_insert("gzip".into());
            Some("nii")
        }
        false => name.rsplit_once('.').map(|(_, extension)| extension),
    };
    let parse =
        |name: &str| if zarr::is_named_by(name) { Some(Format::Zarr) } else { name.parse().ok() };
    let known = || format!("{}, zarr", Format::ALL.map(Format::name).join(", "));
    let format = match &args.format.format {
        Some(name) => parse(name)
            .with_context(|| format!("unknown format \"{name}\": expected one of {}", known())),
        None => extension.and_then(parse).with_context(|| {
            format!(
                "{}: its extension names no format: give --format with one of {}",
                args.out.display(),
                known()
            )
        }),
    }?;
    Ok((format, options.into()))
}

fn write(tiles: Tiles, format: Format, options: &Options, path: &Path) -> Result<()> {
    if format == Format::Zarr {
        let mut group = zarr::NewDirectory::create(path, options)?;
        return Ok(marray_formats::zarr::write(tiles, options, &mut group)?);
    }
    let mut file = BufWriter::new(std::fs::File::create_new(path)?);
    marray_formats::encode_tiles(tiles, format, options, &mut file)?;
    Ok(file.get_ref().sync_all()?)
}

fn with_hint(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(marray::Error::NullCells(_)) => {
            anyhow::anyhow!("{error}: give a value for them with -o nodata=VALUE")
        }
        _ => error,
    }
}
