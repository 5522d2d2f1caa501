//! The flags and arguments. The doc comments on them are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, ArgGroup, Parser, Subcommand};
use marray_client::{BoundingBox, ColumnName, FileOptions, RemoteOptions, Selection};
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
    /// Paths, or https:// and s3:// URLs. Each becomes a row, unless they are stacked, appended or mosaicked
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
    #[command(flatten)]
    pub part: PartArgs,
    #[command(flatten)]
    pub urls: UrlArgs,
}

#[derive(clap::Args)]
pub struct ExportArgs {
    /// A query that returns one row with one marray
    #[arg(long, value_name = "SQL", allow_hyphen_values = true)]
    pub query: String,
    /// The file or s3:// URL to write. Its extension gives the format
    pub out: PathBuf,
    /// Replace OUT if it exists
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub format: FormatArgs,
    /// Print nothing but errors
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub urls: UrlArgs,
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("subject").required(true))]
pub struct InfoArgs {
    /// A file or a Zarr directory, by its path or URL. No server is needed
    #[arg(group = "subject", conflicts_with_all = ["schema", "column", "conditions", "limit"])]
    pub file: Option<PathBuf>,
    /// The exact name of a table or view
    #[arg(short, long, group = "subject", conflicts_with_all = ["format", "options", "bbox", "sel"])]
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
    #[command(flatten)]
    pub part: PartArgs,
    #[command(flatten)]
    pub urls: UrlArgs,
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

#[derive(clap::Args)]
#[command(next_help_heading = "A part of each file")]
pub struct PartArgs {
    /// Only the cells whose centres lie in this box, in the file's own coordinates
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", allow_hyphen_values = true, value_parser = edges)]
    bbox: Option<[f64; 4]>,
    /// The coordinate system of --bbox, such as 4326 for longitudes and latitudes
    #[arg(long, value_name = "CRS", requires = "bbox")]
    bbox_crs: Option<String>,
    /// Only a place or a range on an axis, such as level=500 or time=2001-03..2001-05
    #[arg(long, value_name = "AXIS=VALUE", value_parser = pair)]
    sel: Vec<(String, String)>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "URLs (S3 also takes the AWS_* variables)")]
pub struct UrlArgs {
    /// The profile in ~/.aws that has the credentials, region and endpoint of S3
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// Send no credentials to S3
    #[arg(long)]
    no_sign_request: bool,
    /// Ask EC2's metadata service for credentials, if there are no others
    #[arg(long, conflicts_with = "no_sign_request")]
    metadata_service: bool,
    /// How often a request is repeated after a passing fault
    #[arg(long, value_name = "N", default_value_t = RemoteOptions::default().retries)]
    retries: u32,
    /// For how many seconds a server may be silent
    #[arg(long, value_name = "SECONDS", default_value_t = RemoteOptions::default().timeout.as_secs())]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
}

impl PartArgs {
    pub fn selection(&self) -> Selection {
        let bbox = self.bbox.map(|edges| BoundingBox { edges, crs: self.bbox_crs.clone() });
        Selection { bbox, places: self.sel.clone() }
    }
}

impl UrlArgs {
    fn remote_options(&self) -> RemoteOptions {
        RemoteOptions {
            profile: self.profile.clone(),
            unsigned: self.no_sign_request,
            metadata_service: self.metadata_service,
            retries: self.retries,
            timeout: Duration::from_secs(self.timeout),
        }
    }
}

impl PlaceArgs {
    pub fn column_of(&self, table: &str) -> ColumnName {
        ColumnName { schema: self.schema.clone(), table: table.into(), column: self.column.clone() }
    }
}

impl FormatArgs {
    pub fn file_options(&self, selection: Selection, urls: &UrlArgs) -> FileOptions {
        let mut options = Map::new();
        for (name, text) in &self.options {
            let value = serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into());
            options.insert(name.clone(), value);
        }
        FileOptions {
            format: self.format.clone(),
            options,
            selection,
            remote: urls.remote_options(),
        }
    }
}

fn edges(text: &str) -> Result<[f64; 4], &'static str> {
    let number = |part: &str| part.trim().parse().ok().filter(|edge: &f64| edge.is_finite());
    let numbers: Option<Vec<_>> = text.split(',').map(number).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("expected four numbers with commas")
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, \"=\" and a value")?;
    Ok((name.into(), value.into()))
}
