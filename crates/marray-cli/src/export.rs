//! `marray export`.

use anyhow::Result;
use marray_client::{Export, ExportOptions, Selection, TransactionMode, shown};

use crate::args::{ExportArgs, ServerArgs};
use crate::connect;
use crate::progress::TerminalProgress;

pub fn run(server: &ServerArgs, args: &ExportArgs) -> Result<String> {
    let file = args.format.file_options(Selection::default(), &args.urls);
    let options = ExportOptions { file, overwrite: args.overwrite };
    let export = Export::new(&args.out, &options)?;
    let mut connection = connect::begin(server, TransactionMode::ReadOnlySnapshot)?;
    let schema =
        export.run(&mut connection, &args.query, &mut TerminalProgress::new(args.quiet))?;
    if args.quiet {
        return Ok(String::new());
    }
    Ok(format!("wrote {}: {schema}\n", shown(&args.out)))
}
