//! A cube as the variables of a CF file.

use std::cell::RefCell;
use std::rc::Rc;

use marray::Result;
use marray::cell::{Block, CellType};
use marray::domain::{Domain, Region};
use serde_json::{Value, json};

use super::NAME;
use super::cells::FieldCells;
use super::coordinates::{Coordinate, CoordinateValues, Coordinates, MAPPING, PERIOD_START};
use super::cube::{Cube, Dimension};
use super::index::GribVariable;
use super::keys::Reader;
use super::level;
use super::shelf::Shelf;
use crate::attrs::Object;
use crate::cf::{Attr, Attrs, CfFile, TextReader, Variable};
use crate::fault::invalid;
use crate::opened::ReadCells;
use crate::sample::convert;

/// The cube's variables have these `names`, and the type `ty` if that is given.
pub fn of<'a>(
    reader: &Reader<'a>,
    cube: &Cube,
    names: &[String],
    ty: Option<CellType>,
    left_out: &mut Vec<String>,
) -> Result<CfFile<'a>> {
    let mut coordinates = Coordinates::of(reader, cube)?;
    left_out.append(&mut coordinates.left_out);
    let has_mapping = coordinates.all.iter().any(|coordinate| coordinate.name == MAPPING);
    let shelf = Rc::new(RefCell::new(Shelf::new(cube.grid.points())));
    let mut variables = Vec::new();
    for (band, variable) in cube.variables.iter().enumerate() {
        let mut attrs = band_attrs(cube, variable);
        attrs.insert("coordinates".into(), coordinates.auxiliary.join(" ").into());
        attrs.extend(has_mapping.then(|| ("grid_mapping".into(), MAPPING.into())));
        let period_start = coordinates.period_starts[band].take();
        attrs.extend(period_start.map(|name| (PERIOD_START.into(), name.into())));
        let ty = ty.unwrap_or(variable.cell_type());
        let cells = FieldCells::new(reader, cube, variable, ty, &shelf);
        variables.push(Variable {
            name: names[band].as_str().into(),
            dims: cube.axis_names().into_iter().map(Into::into).collect(),
            shape: cube.shape(),
            ty: Some(ty),
            attrs: to_attrs(attrs),
            default_fill: None,
            open: Box::new(move |_| Ok(Box::new(cells.clone()))),
            text: None,
        });
    }
    for coordinate in coordinates.all {
        variables.push(to_variable(coordinate)?);
    }
    Ok(CfFile::new(NAME, variables, Attrs::default()))
}

/// With the level and the member, if the cube has no coordinate for them.
fn band_attrs(cube: &Cube, variable: &GribVariable) -> Object {
    let mut attrs = variable.attrs.clone();
    let field = &variable.fields[0];
    let kind = variable.level_type();
    if cube.axis(Dimension::Level).is_none() && level::is_telling(kind, field.level) {
        let [first, second] = field.level;
        let surfaces = if first == second { json!(first) } else { json!(field.level) };
        attrs.insert("level".into(), surfaces);
        attrs.extend(level::units(kind).map(|units| ("level_units".into(), units.into())));
    }
    if cube.axis(Dimension::Member).is_none() {
        attrs.extend(field.member.map(|member| ("member".into(), member.into())));
    }
    attrs
}

fn to_attrs(attrs: Object) -> Attrs {
    let attr = |value: Value| match value {
        Value::String(text) => Attr::Text(text),
        other => Attr::Json(other),
    };
    Attrs(attrs.into_iter().map(|(name, value)| (name, attr(value))).collect())
}

fn to_variable<'a>(coordinate: Coordinate) -> Result<Variable<'a>> {
    let Coordinate { name, dims, values, attrs } = coordinate;
    let mut variable = Variable {
        name: name.into(),
        dims: dims.iter().map(|&(dim, _)| dim.into()).collect(),
        shape: dims.iter().map(|&(_, len)| len).collect(),
        ty: None,
        attrs: to_attrs(attrs),
        default_fill: None,
        open: Box::new(|_| Err(invalid("labels are no numbers"))),
        text: None,
    };
    match values {
        CoordinateValues::Labels(labels) => {
            variable.text = Some(TextReader::Strings(Box::new(move |_| Ok(labels.clone()))));
        }
        CoordinateValues::Numbers(numbers, ty) => {
            let mut block = Block::try_zeros(CellType::Float64, numbers.len() as u64)?;
            block.values_mut().copy_from_slice(&numbers);
            // No integer can stand for what is not known.
            if !numbers.iter().any(|number| number.is_nan()) {
                block = convert(block, ty)?;
            }
            variable.ty = Some(block.cell_type());
            let bounds = Domain::from_shape(&variable.shape)?.bounds().clone();
            let held = HeldCells { block: Rc::new(block), bounds };
            variable.open = Box::new(move |_| Ok(Box::new(held.clone())));
        }
    }
    Ok(variable)
}

/// Cells that are in memory.
#[derive(Clone)]
struct HeldCells {
    block: Rc<Block>,
    bounds: Region,
}

impl ReadCells for HeldCells {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut part = Block::try_zeros(self.block.cell_type(), region.cells())?;
        part.copy_from(region, &self.block, &self.bounds, region);
        Ok(vec![part])
    }
}
