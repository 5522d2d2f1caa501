//! Loads files into a table.
//!
//! The files of one row are surveyed ([`survey`]). Each is checked against the others ([`join`]),
//! laid out like them ([`fit`]), and given its place in the array ([`stack`] with [`order`], or
//! [`mosaic`]), whose coordinates come from all ([`coords`]). Their cells are then read ([`files`],
//! [`footprint`]) and packed here, and reach the server in [`batches`], which are regions of whole
//! tiles. The first makes the row, and the others are patched into it ([`row`]), each while the
//! next is being packed.

mod address;
mod batches;
mod coords;
mod files;
mod fit;
mod footprint;
mod join;
mod mosaic;
mod options;
mod order;
mod piece;
mod row;
mod stack;
mod steps;
mod survey;

use std::path::PathBuf;

use files::{Arrangement, JoinedFiles};
use marray::domain::{Domain, Region};
use marray::ops::{self, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Schema, interrupt, write};
use marray_formats::Lattice;
pub use options::{LoadMode, LoadOptions};
use row::{ExistingArray, RowWriter};
use survey::Survey;

use crate::error::{ClientError, Result, Within, bail, ensure};
use crate::location::Location;
use crate::pg::{Connection, Session};
use crate::progress::Progress;
use crate::remote::Network;
use crate::table::{ArrayTable, ColumnName};
use crate::{blank, lists, workers};

/// Files or Zarr directories, and the column to load them into.
///
/// ```no_run
/// use marray_client::{ColumnName, Connection, Load, LoadMode, LoadOptions};
///
/// # fn example(connection: &mut Connection) -> marray_client::Result<()> {
/// let files = vec!["2024.nc".into(), "2025.nc".into()];
/// let mode = LoadMode::Stack { axis: "time".into() };
/// let load = Load::new(files, ColumnName::of("cubes"), LoadOptions { mode, ..Default::default() })?;
/// let rows = load.run(connection, &mut ())?;
/// assert_eq!(rows.len(), 1);
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct Load {
    locations: Vec<Location>,
    column: ColumnName,
    options: LoadOptions,
}

/// A row that a [`Load`] has made or appended to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LoadedRow {
    /// The name of its first file, without the directory.
    pub name: String,
    /// How many files went into it.
    pub file_count: usize,
    /// The cell type and domain of what was written, such as `float64[0:5,0:2]`.
    pub summary: String,
}

impl Load {
    /// A path may be a URL. The others are checked here, since a mistyped name should not come to
    /// light only after hours.
    pub fn new(paths: Vec<PathBuf>, column: ColumnName, options: LoadOptions) -> Result<Self> {
        ensure!(!paths.is_empty(), "there is no file to load");
        let locations = paths.iter().map(|path| Location::of(path)).collect::<Result<Vec<_>>>()?;
        for location in &locations {
            if let Location::Local(path) = location {
                path.metadata().within(location)?;
            }
        }
        Ok(Self { locations, column, options })
    }

    /// Loads them in the caller's transaction. Unless it appends, it creates the table if there is
    /// none. After an error the caller must roll back, since a row may hold a part of its array.
    pub fn run(
        &self,
        connection: &mut Connection,
        progress: &mut dyn Progress,
    ) -> Result<Vec<LoadedRow>> {
        let _watch = connection.cancel_handle().watch();
        let mut session = Session::new(connection)?;
        let table = self.open_table(&mut session)?;
        let files_per_row = match self.options.mode {
            LoadMode::RowPerFile => 1,
            _ => self.locations.len(),
        };
        let stacked_along = match &self.options.mode {
            LoadMode::Stack { axis } => Some(axis.as_str()),
            _ => None,
        };
        let network = Network::new(&self.options.file.remote);
        let mut rows = Vec::new();
        let mut outside = Vec::new();
        for locations in self.locations.chunks(files_per_row) {
            let mut survey = Survey::of(locations, stacked_along, &self.options.file, &network)?;
            outside.append(&mut survey.outside);
            if !survey.schemas.is_empty() {
                tell_skipped(outside.drain(..), progress);
                rows.push(self.load_row(&mut session, &table, survey, progress)?);
            }
        }
        if rows.is_empty() {
            return Err(none_selected(outside));
        }
        tell_skipped(outside, progress);
        Ok(rows)
    }

    fn open_table(&self, session: &mut Session) -> Result<ArrayTable> {
        let table = if let LoadMode::Append { .. } = self.options.mode {
            ArrayTable::open(session, &self.column)?
        } else {
            let others = self.options.values.iter().map(|(column, _)| column.as_str());
            ArrayTable::open_or_create(session, &self.column, others)?
        };
        ensure!(table.is_table, "{} is not a table", table.name);
        Ok(table)
    }

    /// Makes or extends one row.
    fn load_row(
        &self,
        session: &mut Session,
        table: &ArrayTable,
        survey: Survey,
        progress: &mut dyn Progress,
    ) -> Result<LoadedRow> {
        let name = survey.name();
        let file_count = survey.slice_files.unwrap_or(survey.schemas.len());
        for (index, message) in &survey.left_out {
            progress.left_out(&format!("{}: {message}", survey.label(*index)));
        }
        let locked = match &self.options.mode {
            LoadMode::Append { conditions, .. } => Some(row::lock(session, table, conditions)?),
            _ => None,
        };
        let base = locked.as_ref().and_then(|row| row.array.as_ref());
        let arrangement = self.arrange(&survey, base)?;
        if let Some(base) = base
            && !table.converts
        {
            join::check_fits(&arrangement.cells, &base.schema)?;
        }
        let whole = arrangement.whole.clone();
        let mut files = JoinedFiles::new(survey, arrangement);
        let schema = files.schema().clone();
        let (tiles, new_tiling) = self.choose_tiles(&files, base)?;
        let batching = batches::batching(&files, &tiles);
        progress.start(&name, self.total_bytes(&files, &batching)?);

        let mut batches = files.batches(&batching).peekable();
        let Some(first) = batches.next() else { bail!("the files have no cells") };
        let has_more = batches.peek().is_some();
        // Each statement rewrites the description, so long lists wait until the cells are there.
        let brief = if has_more { without_long_lists(&whole)? } else { None };
        let described = brief.as_ref().unwrap_or(&whole);
        let cells = pack(&mut files, &first)?;
        let mut writer = match (&locked, base) {
            (Some(row), Some(base)) => {
                RowWriter::append(session, table, row, &base.described_as(described)?, &cells)?
            }
            (Some(row), None) => {
                let start = self.first_value(described, &cells, new_tiling)?;
                RowWriter::replace_null(session, table, row, &start)?
            }
            (None, _) => {
                let start = self.first_value(described, &cells, new_tiling)?;
                let values = self.other_columns(table, &name);
                RowWriter::insert(session, table, &values, &start, has_more)?
            }
        };
        drop(cells);
        progress.advance(raw_bytes(&schema, &first));
        for batch in batches {
            let cells = pack(&mut files, &batch)?;
            writer.patch(&cells)?;
            progress.advance(raw_bytes(&schema, &batch));
        }
        if brief.is_some() {
            writer.set_coords(whole.coords())?;
        }
        writer.finish()?;
        progress.finish();
        Ok(LoadedRow { name, file_count, summary: schema.to_string() })
    }

    /// Gives each file its place. `base` is the array that they are appended to.
    fn arrange(&self, survey: &Survey, base: Option<&ExistingArray>) -> Result<Arrangement> {
        match &self.options.mode {
            _ if survey.slice_files.is_some() => Ok(Arrangement::of_one(&survey.cut(0).schema)),
            LoadMode::RowPerFile => Ok(Arrangement::of_one(&survey.cut(0).schema)),
            LoadMode::Mosaic => mosaic::arrange(survey, self.options.unchecked),
            LoadMode::Stack { axis } | LoadMode::Append { axis, .. } => {
                stack::arrange(survey, axis, base.map(|base| &base.schema), &self.options)
            }
        }
    }

    /// The tiles that the array will have and, if it is new, the tiling to give it.
    fn choose_tiles(
        &self,
        files: &JoinedFiles,
        base: Option<&ExistingArray>,
    ) -> Result<(Lattice, Option<Tiling>)> {
        if let Some(base) = base {
            return Ok((Lattice::new(base.schema.domain.bounds(), &base.tile_shape), None));
        }
        let bounds = files.schema().domain.bounds();
        let shape = self.options.tile_shape.clone().unwrap_or_else(|| batches::tile_shape(files));
        let tiling = Tiling::regular(bounds, &shape, &files.schema().types())?;
        Ok((Lattice::new(bounds, &shape), Some(tiling)))
    }

    /// The raw bytes of all batches. They leave out what lies between the files.
    fn total_bytes(&self, files: &JoinedFiles, batching: &Lattice) -> Result<u128> {
        if self.options.mode != LoadMode::Mosaic && !self.options.replace {
            return Ok(files.schema().raw_bytes());
        }
        let mut total = 0;
        for batch in files.batches(batching) {
            // Counting those of a huge array takes long.
            interrupt::check()?;
            total += u128::from(raw_bytes(files.schema(), &batch));
        }
        Ok(total)
    }

    /// The array with its whole description and the cells of one batch. It sets the tiling, which
    /// is marked as chosen only if the caller chose it or it would not come about otherwise.
    fn first_value(&self, schema: &Schema, cells: &Array, tiling: Option<Tiling>) -> Result<Array> {
        let env = workers::env();
        let batch = cells.domain().bounds();
        let subscripts: Vec<_> = batch.iter().map(|&span| Subscript::Trim(span)).collect();
        let value = ops::assign(Some(&blank::of(schema)?), &subscripts, None, cells)?;
        if self.options.tile_shape.is_none() {
            let packed = write::pack(&env, &value)?;
            let by_itself = packed.layout().map(|layout| &layout.tiling);
            if tiling.is_none() || by_itself == tiling.as_ref() {
                return Ok(packed);
            }
        }
        Ok(write::pack(&env, &ops::retile(&value, tiling, None))?)
    }

    /// The values of a new row besides its array. Its label is the file's name, unless it is given.
    fn other_columns<'a>(
        &'a self,
        table: &'a ArrayTable,
        name: &'a str,
    ) -> Vec<(&'a str, &'a str)> {
        let given = self.options.values.iter();
        let mut values: Vec<_> =
            given.map(|(column, value)| (column.as_str(), value.as_str())).collect();
        if let Some(label) = &table.label
            && values.iter().all(|(column, _)| column != label)
        {
            values.push((label, name));
        }
        values
    }
}

/// Tells of the files that have no selected cell.
fn tell_skipped(reasons: impl IntoIterator<Item = ClientError>, progress: &mut dyn Progress) {
    for reason in reasons {
        progress.left_out(&format!("skipped {reason}"));
    }
}

/// The error when no file has a selected cell. There is at least one reason.
fn none_selected(mut reasons: Vec<ClientError>) -> ClientError {
    let count = reasons.len();
    let first = reasons.swap_remove(0);
    if count == 1 {
        return first;
    }
    let context = format!("none of the {count} files has a selected cell");
    ClientError::Within { context, cause: Box::new(first) }
}

/// The schema without its long auxiliary coordinates, if it has any.
fn without_long_lists(schema: &Schema) -> Result<Option<Schema>> {
    let mut coords = schema.coords().clone();
    coords.auxiliary.retain(|each| !lists::is_long(each));
    if coords.auxiliary.len() == schema.coords().auxiliary.len() {
        return Ok(None);
    }
    Ok(Some(schema.clone().with_coords(coords)?))
}

fn raw_bytes(schema: &Schema, region: &Region) -> u64 {
    region.cells() * schema.cell_size() as u64
}

/// The cells of a batch, with no names or coordinates.
fn pack(files: &mut JoinedFiles, batch: &Region) -> Result<Array> {
    let domain = Domain::new(batch.clone(), vec![None; batch.len()])?;
    let schema = Schema::new(domain, files.schema().bands().to_vec())?;
    let blocks = files.read(batch)?;
    Ok(write::pack_blocks(&workers::env(), schema, &blocks)?)
}
