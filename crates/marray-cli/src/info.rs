//! `marray info`.

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::HumanBytes;
use marray::Schema;
use marray::cell::Scalar;
use marray::coords::{Auxiliary, AuxiliaryKind, AxisCoords, Detail, Values};
use marray::message::printable;
use marray_client::{
    ArrayDescription, CancelHandle, ClientError, ColumnDescription, FileDescription, FileOptions,
    RowDescription, TransactionMode, describe_column, describe_file, shown, without_secrets,
};
use serde_json::{Map, Value, json};

use crate::args::{InfoArgs, ServerArgs};
use crate::connect;

/// The text shows so many characters of an attribute.
const ATTRIBUTE_CHARS: usize = 80;

pub fn run(server: &ServerArgs, args: &InfoArgs) -> Result<String> {
    if let Some(path) = &args.file {
        return of_file(path, args);
    }
    let table = args.table.as_deref().context("no file or table")?;
    let name = args.place.column_of(table);
    let mut connection = connect::begin(server, TransactionMode::ReadOnlySnapshot)?;
    let column = describe_column(&mut connection, &name, &args.conditions, args.limit)?;
    if args.json {
        let rows: Vec<_> = column.rows.iter().map(row_json).collect();
        return Ok(format!("{:#}\n", json!({"count": column.count, "rows": rows})));
    }
    Ok(column_text(&column))
}

/// What `md_describe` says, and the array that a load would make.
fn of_file(path: &Path, args: &InfoArgs) -> Result<String> {
    let options = args.format.file_options(args.part.selection(), &args.urls);
    // There is nothing to clean up, so a signal may end the program as usual.
    let FileDescription { mut contents, array, left_out } =
        describe_file(path, &options, &CancelHandle::default())?;
    let format = contents["format"].as_str().unwrap_or("?");
    let mut text = format!("{}: {format}\n", shown(path));
    let variables = items(&contents["variables"]);
    // The members of an npz file are its variables.
    let members = if format == "npz" { &[] } else { items(&contents["members"]) };
    text.extend(members.iter().map(member_line));
    if variables.len() > 1 {
        text.extend(variables.iter().map(variable_line));
    }
    let has_several = variables.len() > 1 || format == "zip";
    match array {
        Ok(schema) => {
            text += &format!("loads as {}", schema_text(&schema));
            contents["array"] = schema_json(&schema);
            if !left_out.is_empty() {
                let left_out: Vec<_> = left_out.iter().map(|told| without_secrets(told)).collect();
                text.extend(left_out.iter().map(|message| format!("{message}\n")));
                contents["left_out"] = left_out.into();
            }
        }
        // Such a file can still be loaded, with an option that picks one of them.
        Err(error)
            if has_several && options.options.is_empty() && is_of_the_file(&error, &options) =>
        {
            text += &format!("does not load as it is: {}\n", error.root());
        }
        Err(error) => return Err(error.into()),
    }
    Ok(if args.json { format!("{contents:#}\n") } else { text })
}

/// Whether the array fails to load through no fault of the network or of a selection.
fn is_of_the_file(error: &ClientError, options: &FileOptions) -> bool {
    let is_of_network = matches!(error.root(), ClientError::Engine(marray::Error::Io(_)));
    !is_of_network && options.selection.is_everything()
}

/// Those of a JSON array. Any other value has none.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn member_line(member: &Value) -> String {
    let name = printable(member["name"].as_str().unwrap_or("?"));
    let size = HumanBytes(member["bytes"].as_u64().unwrap_or(0));
    let format = member["format"].as_str().map(|format| format!("{format}, ")).unwrap_or_default();
    format!("  member {name}: {format}{size}\n")
}

fn variable_line(variable: &Value) -> String {
    let name = match variable["name"].as_str() {
        Some(name) => format!("variable {}", printable(name)),
        None => format!("page {}", variable["page"]),
    };
    let mut sides = Vec::new();
    for (axis, extent) in items(&variable["shape"]).iter().enumerate() {
        sides.push(match variable["axes"][axis].as_str() {
            Some(name) => format!("{}={extent}", printable(name)),
            None => extent.to_string(),
        });
    }
    let ty = variable["type"].as_str().unwrap_or("not numbers");
    format!("  {name}: {ty} ({})\n", sides.join(", "))
}

fn column_text(description: &ColumnDescription) -> String {
    let ColumnDescription { table, column, count, rows } = description;
    let plural = if *count == 1 { "" } else { "s" };
    let mut text = format!("{table}.{column}: {count} row{plural}\n");
    for (number, row) in (1..).zip(rows) {
        let array = match &row.array {
            Some(array) => array_text(array),
            None => "NULL\n".into(),
        };
        text += &format!("{}: {array}", row_label(row, number));
    }
    let left_out = count.saturating_sub(rows.len() as u64);
    if left_out > 0 {
        text += &format!("and {left_out} more: see --limit and --where\n");
    }
    text
}

fn row_label(row: &RowDescription, number: usize) -> String {
    if row.labels.is_empty() {
        return format!("row {number}");
    }
    let mut pairs = Vec::new();
    for (name, value) in &row.labels {
        pairs.push(format!("{name}={}", printable(value.as_deref().unwrap_or("NULL"))));
    }
    pairs.join(" ")
}

fn array_text(array: &ArrayDescription) -> String {
    let ArrayDescription { schema, storage } = array;
    let mut text = schema_text(schema);
    if let Some(bytes) = storage["bytes"].as_u64().map(HumanBytes) {
        let form = storage["form"].as_str().unwrap_or("?");
        let codec = storage["codec"].as_str().unwrap_or("?");
        let tiles = &storage["tiles"];
        let shape = &storage["tile_shape"];
        text += &format!("  {form}: {bytes} in {tiles} {codec} tiles of {shape}\n");
    }
    text
}

fn row_json(row: &RowDescription) -> Value {
    let columns: Map<_, _> =
        row.labels.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
    match &row.array {
        Some(ArrayDescription { schema, storage }) => {
            json!({"columns": columns, "array": schema_json(schema), "storage": storage})
        }
        None => json!({"columns": columns, "array": null}),
    }
}

fn schema_json(schema: &Schema) -> Value {
    let shape = schema.domain.bounds().shape().to_vec();
    json!({
        "type": schema.type_name(),
        "domain": schema.domain.to_string(),
        "shape": shape,
        "coordinates": schema.coords().to_json(Detail::Axes),
        "all_coordinates": schema.coords().to_json(Detail::All),
        "former_name": schema.former_name(),
        "attributes": schema.attrs(),
    })
}

/// The type and domain, and a line for each coordinate and each attribute.
fn schema_text(schema: &Schema) -> String {
    let size = HumanBytes(schema.raw_bytes().try_into().unwrap_or(u64::MAX));
    let mut text = format!("{}, {size} of cells\n", printable(&schema.to_string()));
    for (axis, span) in schema.domain.bounds().iter().enumerate() {
        let Some(coords) = schema.coords().axis(axis) else { continue };
        let line = format!("{}: {}", axis_name(schema, axis), range(coords, span.extent()));
        text += &format!("  axis {}\n", printable(&line));
    }
    if let Some(affine) = &schema.coords().affine {
        text += &format!("  rotated grid: from {:?} by {:?}\n", affine.first, affine.steps);
    }
    if let Some(control) = &schema.coords().control {
        text += &format!("  control points: {}\n", control.points.len());
    }
    for line in schema.coords().auxiliary.iter().filter_map(|each| auxiliary_line(schema, each)) {
        text += &format!("  {}\n", printable(&line));
    }
    if let Some(name) = schema.former_name() {
        text += &format!("  from band {}\n", printable(name));
    }
    for (name, value) in schema.attrs() {
        let mut value = match value {
            Value::String(text) => text,
            other => other.to_string(),
        };
        if let Some((end, _)) = value.char_indices().nth(ATTRIBUTE_CHARS) {
            value.replace_range(end.., "…");
        }
        text += &format!("  {}: {}\n", printable(&name), printable(&value));
    }
    text
}

fn axis_name(schema: &Schema, axis: usize) -> String {
    schema.domain.names()[axis].clone().unwrap_or(axis.to_string())
}

/// Both bounds of an axis share a line, and a file's own numbers for an axis need none.
fn auxiliary_line(schema: &Schema, auxiliary: &Auxiliary) -> Option<String> {
    let Auxiliary { name, kind, axes, coords } = auxiliary;
    let axes: Vec<_> = axes.iter().map(|&axis| axis_name(schema, axis)).collect();
    let axes = axes.join(", ");
    let len = coords.values.listed_len()?;
    Some(match kind {
        AuxiliaryKind::Plain if auxiliary.is_scalar() => {
            format!("at {name}: {}{}", coordinate(coords, 0), meaning(coords))
        }
        AuxiliaryKind::Plain => format!("coordinate {name} ({axes}): {}", range(coords, len)),
        AuxiliaryKind::FirstBound if auxiliary.is_scalar() => format!("bounds {name}"),
        AuxiliaryKind::FirstBound => format!("bounds {name} ({axes})"),
        AuxiliaryKind::SecondBound | AuxiliaryKind::Original => return None,
    })
}

/// The first and last of some coordinates.
fn range(coords: &AxisCoords, len: u64) -> String {
    let first = coordinate(coords, 0);
    let last = coordinate(coords, len as i64 - 1);
    let step = match coords.values {
        Values::Regular { step, .. } if !has_dates(coords) => format!(" by {step}"),
        _ => String::new(),
    };
    format!("{first} to {last}{step}{}", meaning(coords))
}

fn has_dates(coords: &AxisCoords) -> bool {
    matches!(coords.time_scale(), Ok(Some(_)))
}

/// A date, a label, or a number with all its digits.
fn coordinate(coords: &AxisCoords, offset: i64) -> String {
    match coords.values.get(offset) {
        Some(Scalar::Float(number)) if !has_dates(coords) => number.to_string(),
        _ => coords.display(offset),
    }
}

/// The calendar of dates, or the units of numbers, after a space.
fn meaning(coords: &AxisCoords) -> String {
    let text = match has_dates(coords) {
        true => coords.calendar.as_ref().map(|name| format!(" ({name})")),
        false => coords.units.as_ref().map(|units| format!(" {units}")),
    };
    text.unwrap_or_default()
}
