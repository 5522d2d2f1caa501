//! Writes the array that a query returns to a file or a Zarr directory.

mod bucket;
mod disk;
mod doubts;
mod format;
mod local;
mod output;

use std::path::Path;

use format::OutputFormat;
use marray::Schema;
use marray::domain::Region;
use marray_formats::{Options, TiledArray};
use output::Destination;

use crate::error::{ClientError, Remedy, Result, Within};
use crate::file::FileOptions;
use crate::location::Location;
use crate::pg::{Connection, Session};
use crate::progress::Progress;
use crate::query::QueryReader;
use crate::workers;

/// How an [`Export`] writes.
#[derive(Debug, Clone, Default)]
pub struct ExportOptions {
    /// The format and its options.
    pub file: FileOptions,
    /// Whether to replace a regular file by a file, or a Zarr directory by a Zarr directory.
    /// Nothing else is ever replaced.
    pub overwrite: bool,
}

/// A file or Zarr directory to write an array to. It appears only once it is complete.
///
/// ```
/// use marray_client::{Export, ExportOptions, Remedy};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("scene.tif");
/// assert!(Export::new(&path, &ExportOptions::default()).is_ok());
///
/// std::fs::write(&path, "in the way")?;
/// let error = Export::new(&path, &ExportOptions::default()).unwrap_err();
/// assert_eq!(error.remedy(), Some(&Remedy::Overwrite));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Export {
    destination: Destination,
    options: Options,
}

impl Export {
    /// The path may be an `s3://` URL.
    ///
    /// Checks what needs no database: that the format is known, and that nothing is in the way.
    pub fn new(path: &Path, options: &ExportOptions) -> Result<Self> {
        let location = Location::of(path)?;
        let (format, of_format) =
            OutputFormat::choose(location.to_string().as_ref(), &options.file)?;
        let remote = options.file.remote.clone();
        let destination = Destination { location, format, overwrite: options.overwrite, remote };
        destination.check().within(&destination.location)?;
        Ok(Self { destination, options: of_format.with_resources(workers::resources()) })
    }

    /// Writes the array of a query, which runs as in [`QueryReader::open`], and returns its schema.
    pub fn run(
        &self,
        connection: &mut Connection,
        sql: &str,
        progress: &mut dyn Progress,
    ) -> Result<Schema> {
        let _watch = connection.cancel_handle().watch();
        let label = &self.destination.location;
        let session = Session::new(connection)?;
        let output = self.destination.begin().within(label)?;
        let mut reader = QueryReader::in_session(session, sql)?;
        let schema = reader.schema().clone();
        let lattice = reader.tiling()?;
        let policy = doubts::policy(reader.session())?;

        keep_freed_windows();
        progress.start(&label.name(), schema.raw_bytes());
        // An encoder passes on only errors of the engine, which have no SQLSTATE.
        let mut read_error = None;
        let mut read = |region: &Region| match reader.read(region) {
            Ok(blocks) => {
                progress.advance(region.cells() * schema.cell_size() as u64);
                Ok(blocks)
            }
            Err(error) => {
                let stand_in = marray::Error::Io(error.to_string());
                read_error = Some(error);
                Err(stand_in)
            }
        };
        let tiles = TiledArray { schema: &schema, lattice, read: &mut read };
        let write = || self.destination.format.write(tiles, &self.options, &output.path());
        let (written, warning) = doubts::under(policy, write);
        if let Some(warning) = warning {
            reader.session().notify(&warning);
        }
        if let Err(error) = written {
            let error = read_error.unwrap_or_else(|| with_remedy(error));
            return Err(error).within(label);
        }
        marray::interrupt::check()?;
        output.publish().within(label)?;
        progress.finish();
        for doubt in self.destination.stale_sidecars() {
            reader.session().notify(&doubts::warning(doubt));
        }
        Ok(schema)
    }
}

/// glibc gives the memory of each window back to the system, and then faults in that of the next.
/// Once it has freed a block of some size, up to 32 MiB, it holds on to twice that.
fn keep_freed_windows() {
    let mut block = Vec::<u8>::new();
    _ = block.try_reserve_exact(31 << 20);
    std::hint::black_box(block);
}

fn with_remedy(error: ClientError) -> ClientError {
    match error {
        ClientError::Engine(marray::Error::NullCells(_)) => {
            Remedy::GiveNodata.error(error.to_string())
        }
        _ => error,
    }
}
