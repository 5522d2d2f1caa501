//! `marray load`. The files are read and packed here, and reach the server as windows of whole
//! tiles, each of which it patches into the row.

mod assembly;
mod blank;
mod join;
mod mosaic;
mod row;
mod stack;
mod windows;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use assembly::{Assembly, Files, Plan};
use marray::domain::{Domain, Region};
use marray::ops::{self, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Schema, storage};
use marray_formats::Grid;
use row::Target;

use crate::args::{Load, Server};
use crate::pg::{Session, Table};
use crate::{file, host, progress};

pub fn run(server: &Server, args: &Load) -> Result<String> {
    ensure!(args.conditions.is_empty() || args.append.is_some(), "--where is only for --append");
    // A mistyped name should not come to light only after hours.
    for path in &args.files {
        path.metadata().with_context(|| path.display().to_string())?;
    }
    let mut session = Session::begin(server, "")?;
    let table = match args.append {
        Some(_) => Table::open(&mut session, &args.table, &args.place)?,
        None => {
            let others = args.set.iter().map(|each| each.0.as_str());
            Table::open_or_create(&mut session, &args.table, &args.place, others)?
        }
    };
    ensure!(table.is_table, "{} is not a table", table.name);
    let joined = args.mosaic || args.stack.is_some() || args.append.is_some();
    let mut report = String::new();
    for paths in args.files.chunks(if joined { args.files.len() } else { 1 }) {
        report += &load(&mut session, &table, paths, args)?;
    }
    session.commit()?;
    Ok(if args.quiet { String::new() } else { report })
}

/// Makes or extends one row, and returns a line about it.
fn load(session: &mut Session, table: &Table, paths: &[PathBuf], args: &Load) -> Result<String> {
    let files = Files::survey(paths, &args.format)?;
    let name = file::name(&paths[0]);
    let locked = args.append.as_ref().map(|_| row::lock(session, table, &args.conditions));
    let (row, base) = locked.transpose()?.unzip();
    let base = base.flatten();
    let plan = match args.stack.as_ref().or(args.append.as_ref()) {
        Some(axis) => {
            stack::plan(&files, axis, base.as_ref().map(|base| &base.schema), args.unchecked)?
        }
        None if args.mosaic => mosaic::plan(&files, args.unchecked)?,
        None => Plan::of_one(&files.schemas[0]),
    };
    if let Some(base) = base.as_ref().filter(|_| !table.converts) {
        join::check_fits(&plan.schema, &base.schema)?;
    }
    let mut assembly = Assembly::new(files, plan);
    let schema = assembly.schema().clone();
    let bounds = schema.domain.bounds();
    let types = schema.types();

    let (tiles, tiling) = match &base {
        Some(base) => (Grid::new(base.schema.domain.bounds(), &base.tile), None),
        None => {
            let shape = args.tile.clone().unwrap_or_else(|| windows::tile_shape(&assembly));
            (Grid::new(bounds, &shape), Some(Tiling::regular(bounds, &shape, &types)?))
        }
    };
    let grid = windows::grid(&assembly, &tiles);
    let bytes = |window: &Region| window.cells() * schema.cell_size() as u64;
    // A mosaic leaves out the windows between its files. Counting those of a huge array takes long.
    let add = |sum, window| host::check_interrupts().map(|()| sum + u128::from(bytes(&window)));
    let total = match args.mosaic {
        true => assembly.windows(&grid).try_fold(0, add)?,
        false => schema.raw_bytes(),
    };
    let bar = progress::bar(&name, total, args.quiet);

    let mut windows = assembly.windows(&grid).peekable();
    let first = windows.next().context("the files have no cells")?;
    let start =
        first_value(&schema, &first, &pack(&mut assembly, &first)?, tiling, args.tile.is_some())?;
    let mut target = match row {
        Some(row) => Target::existing(session, table, row, base.is_some(), &start)?,
        None => Target::insert(
            session,
            table,
            values(table, &name, args),
            &start,
            windows.peek().is_some(),
        )?,
    };
    drop(start);
    bar.inc(bytes(&first));
    for window in windows {
        target.patch(&window, &pack(&mut assembly, &window)?)?;
        bar.inc(bytes(&window));
    }
    target.finish()?;

    let others = (paths.len() > 1).then(|| format!(" and {} more", paths.len() - 1));
    let verb = if args.append.is_some() { "appended" } else { "loaded" };
    Ok(format!("{verb} {name}{}: {schema}\n", others.unwrap_or_default()))
}

/// The other columns of a new row.
fn values<'a>(table: &'a Table, name: &'a str, args: &'a Load) -> Vec<(&'a str, &'a str)> {
    let mut values: Vec<_> = args.set.iter().map(|(column, value)| (&**column, &**value)).collect();
    let label = table.label.as_deref().filter(|&label| values.iter().all(|each| each.0 != label));
    values.extend(label.map(|label| (label, name)));
    values
}

/// The cells of a window, with no names or coordinates.
fn pack(assembly: &mut Assembly, window: &Region) -> Result<Array> {
    let domain = Domain::new(window.clone(), vec![None; window.len()])?;
    let schema = Schema::new(domain, assembly.schema().bands().to_vec())?;
    Ok(storage::pack_blocks(&host::env(), schema, &assembly.read(window)?)?)
}

/// The array with its whole description and the cells of one window. It sets the tiling, which is
/// marked as chosen only if a user chose it or it would not come about otherwise.
fn first_value(
    schema: &Schema,
    window: &Region,
    cells: &Array,
    tiling: Option<Tiling>,
    chosen: bool,
) -> Result<Array> {
    let subscripts: Vec<_> = window.iter().map(|&span| Subscript::Trim(span)).collect();
    let value = ops::assign(Some(&blank::of(schema)?), &subscripts, None, cells)?;
    if !chosen {
        let packed = storage::pack(&host::env(), &value)?;
        if tiling.is_none() || packed.layout().map(|layout| &layout.tiling) == tiling.as_ref() {
            return Ok(packed);
        }
    }
    Ok(storage::pack(&host::env(), &ops::retile(&value, tiling, None))?)
}
