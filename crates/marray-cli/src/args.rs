//! The flags and arguments. The doc comments on them are the text of `--help`.

use std::path::PathBuf;

use clap::{ArgAction, ArgGroup, Parser, Subcommand};
use marray_client::{ColumnName, FileOptions};
use serde_json::Map;

/// Loads files into PostgreSQL as arrays, and exports arrays as files.
#[derive(Parser)]
// As in psql, -h is the host.
#[command(name = "marray", version, disable_help_flag = true)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Print help
    #[arg(short = '?', long, global = true, action = ArgAction::Help)]
    help: Option<bool>,
    #[command(flatten)]
    pub server: ServerArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Load files or Zarr directories into a table, in one transaction
    Load(LoadArgs),
    /// Write the array that a query returns to a file or a Zarr directory
    Export(ExportArgs),
    /// Describe a file, or the arrays in a column
    Info(InfoArgs),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Connection (as in psql, which includes PG* variables and .pgpass)")]
pub struct ServerArgs {
    /// A database name, a connection string or a postgresql:// URL
    #[arg(short, long, global = true)]
    pub dbname: Option<String>,
    /// The server's host, or the directory of its socket
    #[arg(short, long, global = true)]
    pub host: Option<String>,
    /// The server's port
    #[arg(short, long, global = true)]
    pub port: Option<String>,
    /// The role to connect as
    #[arg(short = 'U', long, global = true)]
    pub username: Option<String>,
    /// Never ask for a password
    #[arg(short = 'w', long, global = true)]
    pub no_password: bool,
    /// Ask for a password before connecting
    #[arg(short = 'W', long, global = true, conflicts_with = "no_password")]
    pub password: bool,
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("join"))]
pub struct LoadArgs {
    /// Each becomes a row, unless they are stacked, appended or mosaicked
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The table's exact name. It is created if it does not exist
    #[arg(short, long)]
    pub table: String,
    #[command(flatten)]
    pub place: PlaceArgs,
    /// A value for another column of each new row
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = pair, conflicts_with = "append")]
    pub set: Vec<(String, String)>,
    /// Join the files along one of their axes, or along a new first axis of this name
    #[arg(long, value_name = "AXIS", group = "join")]
    pub stack: Option<String>,
    /// Add the files to the end of an axis of an existing array
    #[arg(long, value_name = "AXIS", group = "join")]
    pub append: Option<String>,
    /// Place the files by their coordinates. Later non-null cells win
    #[arg(long, group = "join")]
    pub mosaic: bool,
    /// The row to append to, if the table has several
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = pair)]
    pub conditions: Vec<(String, String)>,
    /// Replace the steps that the array has already, in place of failing
    #[arg(long)]
    pub replace: bool,
    /// Join files in the order given, although their coordinates, systems, variables or units differ
    #[arg(long, requires = "join")]
    pub unchecked: bool,
    /// The shape of the new array's tiles, such as 365,16,16
    #[arg(long, value_name = "SHAPE", value_delimiter = ',', conflicts_with = "append")]
    pub tile: Option<Vec<u64>>,
    #[command(flatten)]
    pub format: FormatArgs,
    /// Print nothing but errors
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(clap::Args)]
pub struct ExportArgs {
    /// A query that returns one row with one marray
    #[arg(long, value_name = "SQL", allow_hyphen_values = true)]
    pub query: String,
    /// The file to write. Its extension gives the format
    pub out: PathBuf,
    /// Replace OUT if it exists
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub format: FormatArgs,
    /// Print nothing but errors
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("subject").required(true))]
pub struct InfoArgs {
    /// A file or a Zarr directory. No server is needed
    #[arg(group = "subject", conflicts_with_all = ["schema", "column", "conditions", "limit"])]
    pub file: Option<PathBuf>,
    /// The exact name of a table or view
    #[arg(short, long, group = "subject", conflicts_with_all = ["format", "options"])]
    pub table: Option<String>,
    #[command(flatten)]
    pub place: PlaceArgs,
    /// Only the rows with this value
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = pair)]
    pub conditions: Vec<(String, String)>,
    /// The most rows to describe
    #[arg(long, default_value_t = 20)]
    pub limit: u32,
    #[command(flatten)]
    pub format: FormatArgs,
    /// Print JSON, with nothing shortened
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Args)]
pub struct PlaceArgs {
    /// The table's schema [default: by the search path]
    #[arg(short = 'n', long)]
    pub schema: Option<String>,
    /// The marray column [default: the only one, or "data" in a new table]
    #[arg(short, long)]
    pub column: Option<String>,
}

#[derive(clap::Args)]
pub struct FormatArgs {
    /// The format, where the file does not show it
    #[arg(short, long)]
    pub format: Option<String>,
    /// An option of the format, such as variable=tos or nodata=0. VALUE is JSON, or else text
    #[arg(short, long = "option", value_name = "NAME=VALUE", value_parser = pair)]
    options: Vec<(String, String)>,
}

impl PlaceArgs {
    pub fn column_of(&self, table: &str) -> ColumnName {
        ColumnName { schema: self.schema.clone(), table: table.into(), column: self.column.clone() }
    }
}

impl FormatArgs {
    pub fn file_options(&self) -> FileOptions {
        let mut options = Map::new();
        for (name, text) in &self.options {
            let value = serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into());
            options.insert(name.clone(), value);
        }
        FileOptions { format: self.format.clone(), options }
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, \"=\" and a value")?;
    Ok((name.into(), value.into()))
}
