//! `marray info`.

use std::fmt::Write;

use anyhow::{Context, Result};
use indicatif::HumanBytes;
use marray::Schema;
use marray::coords::{AxisCoords, Values};
use marray::text::printable;
use serde_json::{Map, Value, json};

use crate::args::{Info, Server};
use crate::file;
use crate::pg::{self, Session, Table, quoted};

pub fn run(server: &Server, args: &Info) -> Result<String> {
    let (json, text) = match (&args.file, &args.table) {
        (Some(path), _) => of_file(path, args)?,
        (_, table) => of_column(server, table.as_deref().context("no file or table")?, args)?,
    };
    Ok(if args.json { format!("{json:#}\n") } else { text })
}

/// What `md_describe` says, and the array that a load would make.
fn of_file(path: &std::path::Path, args: &Info) -> Result<(Value, String)> {
    let found = file::Found::at(path, &args.format)?;
    let mut json = found.describe()?;
    let mut text = format!("{}: {}\n", path.display(), json["format"].as_str().unwrap_or("?"));
    for variable in json["variables"].as_array().filter(|all| all.len() > 1).into_iter().flatten() {
        let name = match variable["name"].as_str() {
            Some(name) => format!("variable {}", printable(name)),
            None => format!("page {}", variable["page"]),
        };
        let side = |(axis, extent): (usize, &Value)| match variable["axes"][axis].as_str() {
            Some(name) => format!("{}={extent}", printable(name)),
            None => extent.to_string(),
        };
        let shape: Vec<_> =
            variable["shape"].as_array().into_iter().flatten().enumerate().map(side).collect();
        let ty = variable["type"].as_str().unwrap_or("not numbers");
        writeln!(text, "  {name}: {ty} ({})", shape.join(", "))?;
    }
    match found.open() {
        Ok(decoder) => {
            text += &format!("loads as {}", lines(decoder.schema())?);
            json["array"] = to_json(decoder.schema());
        }
        // Such a file can still be loaded, with an option that picks one of them.
        Err(error) if json["variables"][1].is_object() && args.format.options().is_empty() => {
            writeln!(text, "does not load as it is: {}", error.root_cause())?;
        }
        Err(error) => return Err(error),
    }
    Ok((json, text))
}

fn of_column(server: &Server, table: &str, args: &Info) -> Result<(Value, String)> {
    let mut session = Session::begin(server, "ISOLATION LEVEL REPEATABLE READ, READ ONLY")?;
    let table = Table::open(&mut session, table, &args.place)?;
    let Table { name, column, .. } = &table;
    let (condition, params) = pg::matching(&args.conditions);
    let count = session.run(&format!("SELECT count(*) FROM {name} WHERE {condition}"), &params)?;
    let count: u64 = count.text(0, 0).unwrap_or_default().parse()?;

    let shown: Vec<_> = table
        .key
        .iter()
        .chain(table.label.iter().filter(|name| !table.key.contains(name)))
        .collect();
    let texts: String = shown.iter().map(|name| format!(", t.{}::text", quoted(name))).collect();
    let order: Vec<_> = table.key.iter().map(|name| format!("t.{}", quoted(name))).collect();
    let order =
        if order.is_empty() { String::new() } else { format!("ORDER BY {}", order.join(", ")) };
    let sql = format!(
        "SELECT {}, pg_catalog.to_json({}.md_info({column}))::text{texts}
         FROM {name} AS t WHERE {condition} {order} LIMIT {}",
        session.without_cells(column),
        session.ext,
        args.limit
    );
    let rows = session.run_binary(&sql, &params)?;

    let plural = if count == 1 { "" } else { "s" };
    let mut described = Vec::new();
    let mut text = format!("{name}.{column}: {count} row{plural}\n");
    for row in 0..rows.count() {
        let value =
            |(index, name): (usize, &&String)| (name.to_string(), json!(rows.text(row, index + 2)));
        let values: Map<_, _> = shown.iter().enumerate().map(value).collect();
        let pair = |(name, value): (&String, &Value)| {
            format!("{name}={}", printable(value.as_str().unwrap_or("NULL")))
        };
        let label: Vec<_> = values.iter().map(pair).collect();
        text += &if label.is_empty() { format!("row {}", row + 1) } else { label.join(" ") };
        let Some(array) = rows.bytes(row, 0).map(pg::array).transpose()? else {
            text += ": NULL\n";
            described.push(json!({"columns": values, "array": null}));
            continue;
        };
        let storage: Value = serde_json::from_str(rows.text(row, 1).unwrap_or("null"))?;
        text += &format!(": {}", lines(array.schema())?);
        if let Some(bytes) = storage["bytes"].as_u64().map(HumanBytes) {
            let [form, codec] = ["form", "codec"].map(|key| storage[key].as_str().unwrap_or("?"));
            writeln!(
                text,
                "  {form}: {bytes} in {} {codec} tiles of {}",
                storage["tiles"], storage["tile_shape"]
            )?;
        }
        described
            .push(json!({"columns": values, "array": to_json(array.schema()), "storage": storage}));
    }
    if count > rows.count() as u64 {
        writeln!(text, "and {} more: see --limit and --where", count - rows.count() as u64)?;
    }
    Ok((json!({"count": count, "rows": described}), text))
}

fn to_json(schema: &Schema) -> Value {
    let shape = schema.domain.bounds().shape().to_vec();
    json!({
        "type": schema.type_name(),
        "domain": schema.domain.to_string(),
        "shape": shape,
        "coordinates": schema.coords().to_json(),
        "attributes": schema.attrs(),
    })
}

/// The type and domain, and a line for each axis with coordinates and each attribute.
fn lines(schema: &Schema) -> Result<String> {
    let size = HumanBytes(schema.raw_bytes().try_into().unwrap_or(u64::MAX));
    let mut text = format!("{}, {size} of cells\n", printable(&schema.to_string()));
    for (axis, (span, name)) in schema.domain.bounds().iter().zip(schema.domain.names()).enumerate()
    {
        if let Some(coords) = schema.coords().axis(axis) {
            let line = format!(
                "{}: {}",
                name.clone().unwrap_or(axis.to_string()),
                range(coords, span.extent())
            );
            writeln!(text, "  axis {}", printable(&line))?;
        }
    }
    if let Some(affine) = &schema.coords().affine {
        writeln!(text, "  rotated grid: from {:?} by {:?}", affine.first, affine.steps)?;
    }
    for (name, value) in schema.attrs() {
        let value = value.as_str().map_or_else(|| value.to_string(), Into::into);
        let cut = value.char_indices().nth(80).map(|(end, _)| format!("{}…", &value[..end]));
        writeln!(text, "  {}: {}", printable(&name), printable(&cut.unwrap_or(value)))?;
    }
    Ok(text)
}

fn range(coords: &AxisCoords, len: u64) -> String {
    let [first, last] = [0, len - 1].map(|index| coords.values.at(index as f64));
    let scale = coords.time_scale().ok().flatten();
    if let Some((first, last)) = scale.and_then(|scale| scale.date(first).zip(scale.date(last))) {
        let calendar = coords.calendar.as_ref().map(|name| format!(" ({name})"));
        return format!("{first} to {last}{}", calendar.unwrap_or_default());
    }
    let step = match coords.values {
        Values::Regular { step, .. } => format!(" by {step}"),
        Values::Listed(_) => String::new(),
    };
    format!("{first} to {last}{step} {}", coords.units.as_deref().unwrap_or("")).trim_end().into()
}
