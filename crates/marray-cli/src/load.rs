//! `marray load`.

use anyhow::{Result, ensure};
use marray_client::{Load, LoadMode, LoadOptions, LoadedRow, TransactionMode};

use crate::args::{LoadArgs, ServerArgs};
use crate::connect;
use crate::progress::TerminalProgress;

pub fn run(server: &ServerArgs, args: &LoadArgs) -> Result<String> {
    ensure!(args.conditions.is_empty() || args.append.is_some(), "--where is only for --append");
    ensure!(!args.replace || args.append.is_some(), "--replace is only for --append");
    let options = LoadOptions {
        mode: mode(args),
        file: args.format.file_options(args.part.selection(), &args.urls),
        values: args.set.clone(),
        unchecked: args.unchecked,
        replace: args.replace,
        tile_shape: args.tile.clone(),
    };
    let load = Load::new(args.files.clone(), args.place.column_of(&args.table), options)?;
    let mut connection = connect::begin(server, TransactionMode::Default)?;
    let rows = load.run(&mut connection, &mut TerminalProgress::new(args.quiet))?;
    connection.commit()?;
    if args.quiet {
        return Ok(String::new());
    }
    let verb = if args.append.is_some() { "appended" } else { "loaded" };
    Ok(rows.iter().map(|row| line(verb, row)).collect())
}

fn mode(args: &LoadArgs) -> LoadMode {
    if let Some(axis) = &args.stack {
        LoadMode::Stack { axis: axis.clone() }
    } else if let Some(axis) = &args.append {
        LoadMode::Append { axis: axis.clone(), conditions: args.conditions.clone() }
    } else if args.mosaic {
        LoadMode::Mosaic
    } else {
        LoadMode::RowPerFile
    }
}

fn line(verb: &str, row: &LoadedRow) -> String {
    let LoadedRow { name, file_count, summary } = row;
    match file_count - 1 {
        0 => format!("{verb} {name}: {summary}\n"),
        others => format!("{verb} {name} and {others} more: {summary}\n"),
    }
}
