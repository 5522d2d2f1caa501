//! `marray export`.

use anyhow::Result;
use marray_client::{Export, ExportOptions, TransactionMode};

use crate::args::{ExportArgs, ServerArgs};
use crate::connect;
use crate::progress::TerminalProgress;

pub fn run(server: &ServerArgs, args: &ExportArgs) -> Result<String> {
    let options = ExportOptions { file: args.format.file_options(), overwrite: args.overwrite };
    let export = Export::new(&args.out, &options)?;
    let mut connection = connect::begin(server, TransactionMode::ReadOnlySnapshot)?;
    let schema =
        export.run(&mut connection, &args.query, &mut TerminalProgress::new(args.quiet))?;
    if args.quiet {
        return Ok(String::new());
    }
    Ok(format!("wrote {}: {schema}\n", args.out.display()))
}
