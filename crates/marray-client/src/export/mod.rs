//! Writes the array that a query returns to a file or a Zarr directory.

mod doubts;
mod format;
mod output;

use std::path::{Path, PathBuf};

use format::OutputFormat;
use marray::Schema;
use marray::domain::Region;
use marray_formats::{Options, TiledArray};
use output::PendingOutput;

use crate::error::{ClientError, Remedy, Result, Within};
use crate::file::{self, FileOptions};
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
    path: PathBuf,
    format: OutputFormat,
    options: Options,
    overwrite: bool,
}

impl Export {
    /// Checks what needs no server: that the format is known, and that nothing is in the way.
    pub fn new(path: &Path, options: &ExportOptions) -> Result<Self> {
        let overwrite = options.overwrite;
        let (format, options) = OutputFormat::choose(path, &options.file)?;
        let options = options.with_resources(workers::resources());
        output::check(path, format, overwrite).within(path.display())?;
        Ok(Self { path: path.into(), format, options, overwrite })
    }

    /// Writes the array of a query, which runs as in [`QueryReader::open`], and returns its schema.
    pub fn run(
        &self,
        connection: &mut Connection,
        sql: &str,
        progress: &mut dyn Progress,
    ) -> Result<Schema> {
        let _watch = connection.cancel_handle().watch();
        let label = self.path.display();
        let session = Session::new(connection)?;
        let output = PendingOutput::beside(&self.path).within(&label)?;
        let mut reader = QueryReader::in_session(session, sql)?;
        let schema = reader.schema().clone();
        let lattice = reader.tiling()?;
        let policy = doubts::policy(reader.session())?;

        progress.start(&file::name(&self.path), schema.raw_bytes());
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
        let write = || self.format.write(tiles, &self.options, &output.path());
        let (written, warning) = doubts::under(policy, write);
        if let Some(warning) = warning {
            reader.session().notify(&warning);
        }
        if let Err(error) = written {
            let error = read_error.unwrap_or_else(|| with_remedy(error));
            return Err(error).within(&label);
        }
        marray::interrupt::check()?;
        output.publish(self.format, self.overwrite).within(&label)?;
        progress.finish();
        Ok(schema)
    }
}

fn with_remedy(error: ClientError) -> ClientError {
    match error {
        ClientError::Engine(marray::Error::NullCells(_)) => {
            Remedy::GiveNodata.error(error.to_string())
        }
        _ => error,
    }
}
