//! NumPy's npz format: a zip archive with an npy file for each variable.

use std::collections::HashSet;

use marray::cell::Block;
use marray::domain::Region;
use marray::message::excerpt;
use marray::{Band, Error, Result, Schema, interrupt, limits, memory};
use serde_json::{Map, Value};

use crate::archive::{Archive, Member};
use crate::description;
use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{format_name, invalid, printable, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::listing::listing;
use crate::npy::{self, NpyHeader};
use crate::opened::{Opened, ReadCells};
use crate::options::Options;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: format_name!("npz"),
    extensions: &[],
    recognition: Recognition::Members,
    read_options: &[VARIABLE],
    open,
    describe: Some(describe),
    write_options: &[],
    write: None,
    fits_larger_arrays: false,
};

/// The option, and the attribute with the name of an array of one variable.
const VARIABLE: &str = "variable";
/// The most variables, as the header of each is read.
const VARIABLES: u64 = 1 << 16;
/// The bytes of all their types, as text.
const TYPE_BYTES: u64 = 16 << 20;

struct Variable<'z> {
    name: &'z str,
    member: &'z Member,
    shape: Vec<u64>,
    /// `None` for text, dates and pickled objects, which are never loaded.
    ty: Option<String>,
}

impl Variable<'_> {
    fn cells(&self) -> u128 {
        limits::product(self.shape.iter().copied())
    }
}

fn open<'a>(file: FileBytes<'a>, options: &Options) -> Result<Opened<'a>> {
    let archive = archive(file)?;
    let variables = variables(&archive)?;
    let given = options.get(VARIABLE, "a name or a list of names", names)?;
    let chosen = match &given {
        Some((names, _)) => named(&variables, names)?,
        None => largest(&variables)?,
    };
    limits::check("number of bands", chosen.len() as u128, limits::BANDS as u64)?;
    let as_record = given.as_ref().map_or(chosen.len() > 1, |&(_, is_list)| is_list);
    let mut parts = Vec::new();
    for variable in &chosen {
        parts.push(npy::open(archive.read(variable.member)?, options)?);
    }
    let mut opened = if as_record { as_bands(&chosen, parts)? } else { parts.remove(0) };
    if !as_record {
        let attrs = Map::from_iter([(VARIABLE.into(), chosen[0].name.into())]);
        opened.schema = opened.schema.with_attrs(attrs)?;
    }
    let taken: HashSet<_> = chosen.iter().map(|variable| variable.name).collect();
    let others = memory::collect(variables.iter().filter(|other| !taken.contains(other.name)))?;
    if given.is_none() && !others.is_empty() {
        let others = list(&others);
        let message =
            format!("other variables are left out: {others}; option \"variable\" chooses");
        opened.left_out.push(message);
    }
    Ok(opened)
}

fn archive(file: FileBytes) -> Result<Archive> {
    if !Archive::has_signature(&file.head(4)?) {
        return Err(invalid("it is no zip archive"));
    }
    Archive::open(file)
}

fn variables<'z>(archive: &'z Archive) -> Result<Vec<Variable<'z>>> {
    let mut variables = Vec::new();
    let mut type_bytes = 0;
    for member in archive.members() {
        interrupt::check()?;
        let Some(name) = member.name().strip_suffix(".npy") else { continue };
        limits::check("number of variables", variables.len() as u128 + 1, VARIABLES)?;
        let header = header(archive, member).map_err(|error| match error {
            Error::Malformed(problem) => {
                invalid(format_args!("variable \"{}\": {problem}", excerpt(name)))
            }
            other => other,
        })?;
        let ty = match header.schema() {
            Err(Error::Unsupported(_)) => None,
            schema => Some(schema?.type_name()),
        };
        type_bytes += (ty.as_ref().map_or(0, String::len) + 8 * header.shape.len()) as u64;
        size([type_bytes], TYPE_BYTES)?;
        memory::push(&mut variables, Variable { name, member, shape: header.shape, ty })?;
    }
    Ok(variables)
}

/// Expands no more of a member than its header.
fn header(archive: &Archive, member: &Member) -> Result<NpyHeader> {
    let start = FileBytes::owned(archive.head(member, npy::PREFIX_BYTES)?);
    let len = npy::header_text(&start)?.end;
    NpyHeader::read(&FileBytes::owned(archive.head(member, len)?))
}

/// The names in the option, and whether they are a list.
fn names(option: &Value) -> Option<(Vec<&str>, bool)> {
    match option {
        Value::String(name) => Some((vec![name], false)),
        Value::Array(names) if !names.is_empty() => {
            Some((names.iter().map(Value::as_str).collect::<Option<_>>()?, true))
        }
        _ => None,
    }
}

fn named<'v, 'z>(variables: &'v [Variable<'z>], names: &[&str]) -> Result<Vec<&'v Variable<'z>>> {
    let mut chosen: Vec<&Variable> = Vec::new();
    for name in names.iter().take(limits::BANDS + 1) {
        interrupt::check()?;
        let shown = printable(excerpt(name));
        let Some(variable) = variables.iter().find(|variable| variable.name == *name) else {
            let known = list(&memory::collect(variables.iter())?);
            let problem = format!("variable \"{shown}\" does not exist: the npz file has {known}");
            return Err(Error::Argument(problem));
        };
        if chosen.iter().any(|earlier| earlier.name == *name) {
            return Err(Error::Argument(format!("variable \"{shown}\" is named twice")));
        }
        if let Some(first) = chosen.first().filter(|first| first.shape != variable.shape) {
            let both = list(&[first, variable]);
            let problem = format!("variables with different shapes cannot be bands: {both}");
            return Err(Error::Argument(problem));
        }
        chosen.push(variable);
    }
    Ok(chosen)
}

/// The variables of numbers with the most cells.
fn largest<'v, 'z>(variables: &'v [Variable<'z>]) -> Result<Vec<&'v Variable<'z>>> {
    let has = |name: &str| variables.iter().any(|variable| variable.name == name);
    if ["format", "shape", "data"].into_iter().all(has)
        && ["indptr", "row", "offsets", "coords"].into_iter().any(has)
    {
        return Err(unsupported("a sparse matrix of SciPy: save its toarray() with numpy.save"));
    }
    let numeric = || variables.iter().filter(|variable| variable.ty.is_some());
    let Some(most) = numeric().map(Variable::cells).max() else {
        let all = list(&memory::collect(variables.iter())?);
        return Err(unsupported(format_args!("no variable of numbers, only {all}")));
    };
    let found = memory::collect(numeric().filter(|variable| variable.cells() == most))?;
    if found.iter().any(|other| other.shape != found[0].shape) {
        let found = list(&found);
        return Err(Error::Argument(format!(
            "the npz file has {found}: choose with option \"variable\""
        )));
    }
    Ok(found)
}

/// `a[4,5], names[3] (not numbers)`, for a message.
fn list(variables: &[&Variable]) -> String {
    listing(variables.iter().map(|variable| {
        let shape: Vec<_> = variable.shape.iter().take(limits::AXES).map(u64::to_string).collect();
        let is_empty = variable.cells() == 0;
        let kind = if variable.ty.is_some() || is_empty { "" } else { " (not numbers)" };
        format!("{}[{}]{kind}", printable(excerpt(variable.name)), shape.join(","))
    }))
}

/// Each variable is a band, or has one for each of its fields: `point.x`.
fn as_bands<'a>(variables: &[&Variable], parts: Vec<Opened<'a>>) -> Result<Opened<'a>> {
    let mut bands = Vec::new();
    for (variable, part) in variables.iter().zip(&parts) {
        let name = limits::name(variable.name)?;
        for band in part.schema.bands() {
            let name = band.name.as_ref().map_or(name.into(), |field| format!("{name}.{field}"));
            bands.push(Band::named(name, band.ty));
        }
        limits::check("number of bands", bands.len() as u128, limits::BANDS as u64)?;
    }
    let schema = Schema::new(parts[0].schema.domain.clone(), bands)?;
    Ok(Opened::new(schema, SideBySide(parts.into_iter().map(|part| part.cells).collect())))
}

/// The lanes of several arrays of one shape.
struct SideBySide<'a>(Vec<Box<dyn ReadCells + 'a>>);

impl ReadCells for SideBySide<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut lanes = Vec::new();
        for part in &mut self.0 {
            lanes.extend(part.read(region)?);
        }
        Ok(lanes)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        self.0[0].grain()
    }

    fn is_at_hand(&self) -> bool {
        self.0.iter().all(|part| part.is_at_hand())
    }
}

fn describe(file: FileBytes, _: &Options) -> Result<Value> {
    let archive = archive(file)?;
    let describe = |Variable { name, shape, ty, .. }: Variable| {
        interrupt::check()?;
        let axes = vec![None; shape.len()];
        Ok(description::variable(Some(&printable(name)), ty, &shape, &axes, Map::new()))
    };
    let described = memory::try_collect(variables(&archive)?.into_iter().map(describe))?;
    Ok(description::of_variables(described))
}
