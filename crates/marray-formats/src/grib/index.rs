//! Sorts the fields of a file into variables, in which no two lie in the same place.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use marray::cell::CellType;
use marray::{Result, interrupt, memory};

use super::field::{self, Facet, Field, Kind};
use super::grid::Grid;
use super::keys::Reader;
use super::sections::FieldBytes;
use super::times::duration_name;
use super::{messages, names};
use crate::attrs::Object;

pub struct Index {
    /// In the order of their first messages.
    pub variables: Vec<GribVariable>,
    /// What is in the file and in no variable.
    pub left_out: Vec<String>,
}

/// The fields of one parameter that differ only in time, level and member.
pub struct GribVariable {
    /// No other variable of the file has it.
    pub name: String,
    pub kind: Kind,
    pub grid: Rc<Grid>,
    pub attrs: Object,
    pub fields: Vec<Field>,
}

impl Index {
    pub fn read(reader: &Reader) -> Result<Self> {
        let mut sorter = Sorter::default();
        let foreign = messages::each_field(&reader.file, |bytes| sorter.add(reader, bytes))?;
        let mut variables = sorter.variables;
        variables = parted(variables, Facet::Period, period)?;
        for index in 0..4 {
            let label = |field: &Field| field.origin[index].clone();
            variables = parted(variables, Facet::Origin(index), label)?;
        }
        variables = variables.into_iter().flat_map(GribVariable::without_repeats).collect();

        let kinds: Vec<_> = variables.iter().map(|variable| &variable.kind).collect();
        for (name, variable) in names::of(&kinds).into_iter().zip(&mut variables) {
            variable.name = name;
        }
        let notice = format!("{foreign} bytes that belong to no GRIB message are left out");
        Ok(Self { variables, left_out: (foreign > 0).then_some(notice).into_iter().collect() })
    }
}

#[derive(Default)]
struct Sorter {
    variables: Vec<GribVariable>,
    by_kind: BTreeMap<Kind, usize>,
    grids: Vec<Rc<Grid>>,
    /// One grid may be spelled in several ways.
    grids_by_bytes: HashMap<Vec<u8>, usize>,
    origins: HashSet<Rc<[Option<String>; 4]>>,
}

impl Sorter {
    fn add(&mut self, reader: &Reader, bytes: FieldBytes) -> Result<()> {
        let grid = self.grid_of(reader, &bytes)?;
        let header = bytes.header(&reader.file)?;
        let (mut kind, mut field) = field::read(reader, bytes, &header)?;
        kind.facets.insert(Facet::Grid, format!("grid{}", grid + 1));
        // A file can have a million fields, and has few origins.
        match self.origins.get(&field.origin) {
            Some(known) => field.origin = Rc::clone(known),
            None => _ = self.origins.insert(Rc::clone(&field.origin)),
        }
        if let Some(&known) = self.by_kind.get(&kind) {
            return memory::push(&mut self.variables[known].fields, field);
        }
        self.by_kind.insert(kind.clone(), self.variables.len());
        let variable = GribVariable {
            name: String::new(),
            attrs: field::attrs(reader, &kind, &header)?,
            kind,
            grid: Rc::clone(&self.grids[grid]),
            fields: vec![field],
        };
        memory::push(&mut self.variables, variable)
    }

    fn grid_of(&mut self, reader: &Reader, field: &FieldBytes) -> Result<usize> {
        let bytes = field.grid_bytes(&reader.file)?;
        if let Some(&known) = self.grids_by_bytes.get(&bytes) {
            return Ok(known);
        }
        let grid = Grid::read(reader, field)?;
        let known = self.grids.iter().position(|known| **known == grid);
        let index = known.unwrap_or(self.grids.len());
        self.grids.extend(known.is_none().then(|| Rc::new(grid)));
        self.grids_by_bytes.insert(bytes, index);
        Ok(index)
    }
}

/// The member, the reference time, the valid time and the level.
type Slot = (Option<i64>, i64, i64, [u64; 2]);

fn slot(field: &Field) -> Slot {
    (field.member, field.times.reference, field.times.valid, field.level.map(f64::to_bits))
}

/// Forecasts give a sum both since their start and over the last hours. The first keeps its name.
fn period(field: &Field) -> Option<String> {
    let times = field.times;
    (times.start != times.reference).then(|| duration_name(times.valid - times.start))
}

/// Parts each variable by a label of its fields, if it has two in one place whose labels differ.
fn parted(
    variables: Vec<GribVariable>,
    facet: Facet,
    label: impl Fn(&Field) -> Option<String>,
) -> Result<Vec<GribVariable>> {
    let mut parts = Vec::new();
    for variable in variables {
        interrupt::check()?;
        let mut seen = HashMap::new();
        let clashes =
            |field| *seen.entry(slot(field)).or_insert_with(|| label(field)) != label(field);
        if variable.fields.iter().any(clashes) {
            parts.extend(variable.part(facet, &label));
        } else {
            parts.push(variable);
        }
    }
    Ok(parts)
}

impl GribVariable {
    /// The feature that keeps it from being read.
    pub fn obstacle(&self) -> Option<&str> {
        match &*self.grid {
            Grid::Unreadable(feature) => Some(feature),
            _ => self.kind.obstacle.as_deref(),
        }
    }

    pub fn level_type(&self) -> &str {
        self.kind.facets.get(&Facet::LevelType).map_or("", String::as_str)
    }

    /// Whether its fields each come after another that nothing tells them from.
    pub fn is_repeat(&self) -> bool {
        self.kind.facets.contains_key(&Facet::Repeat)
    }

    pub fn cell_type(&self) -> CellType {
        let is_double = self.fields.iter().any(|field| field.bytes.is_double);
        if is_double { CellType::Float64 } else { CellType::Float32 }
    }

    fn without_repeats(self) -> Vec<Self> {
        let mut counts = HashMap::new();
        self.part(Facet::Repeat, |field| {
            let count = counts.entry(slot(field)).and_modify(|count| *count += 1).or_insert(1);
            (*count > 1).then(|| format!("copy{count}"))
        })
    }

    /// A variable for each label.
    fn part(self, facet: Facet, mut label: impl FnMut(&Field) -> Option<String>) -> Vec<Self> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for field in self.fields {
            groups.entry(label(&field)).or_default().push(field);
        }
        let part = |(label, fields): (Option<String>, _)| {
            let mut kind = self.kind.clone();
            kind.facets.extend(label.map(|label| (facet, label)));
            let grid = Rc::clone(&self.grid);
            Self { name: String::new(), kind, grid, attrs: self.attrs.clone(), fields }
        };
        groups.into_iter().map(part).collect()
    }
}
