//! Makes CF variables of the members of a group.

use std::rc::Rc;

use marray::Result;
use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use serde_json::Value;

use super::dimensions::Dimensions;
use super::{EPSG_URL, GDAL_CRS, Group, Member, NAME, TEXT};
use crate::attrs::Object;
use crate::cf::{self, Attr, Attrs, CfFile, MISSING, PACKING, PLANE, TextReader, Variable};
use crate::fault::invalid;
use crate::opened::{Opened, ReadCells};
use crate::options::Options;
use crate::sample::Sample;
use crate::strided::{Order, StoredLanes, Strides};
use crate::{crs, nodata};

/// The array that the options choose, or that the group was written from.
pub fn open_group(group: &Rc<dyn Group>, options: &Options) -> Result<Opened<'static>> {
    let file = variables(group);
    let listed = group.attrs().get(cf::BANDS).and_then(Value::as_array).into_iter().flatten();
    let bands = listed.filter_map(Value::as_str).collect();
    let opened = cf::with_own_names(cf::open(&file, options, bands)?)?;
    let mut attrs = opened.schema.attrs();
    // A bare array has no name.
    attrs.retain(|name, value| name != cf::VARIABLE || value != "");
    if let Some(crs) = attrs.remove(GDAL_CRS).and_then(|crs| from_gdal(&crs)) {
        attrs.entry(crs::ATTR).or_insert(crs);
    }
    Ok(Opened { schema: opened.schema.with_attrs(attrs)?, ..opened })
}

pub fn describe_group(group: &Rc<dyn Group>) -> Result<Value> {
    cf::describe(&variables(group))
}

fn from_gdal(crs: &Value) -> Option<Value> {
    let code = crs["url"].as_str().and_then(|url| url.strip_prefix(EPSG_URL));
    match code {
        Some(code) => Some(format!("EPSG:{code}").into()),
        None => crs["wkt"].as_str().map(Value::from),
    }
}

fn variables(group: &Rc<dyn Group>) -> CfFile<'static> {
    let dimensions = Dimensions::of(group.members());
    let variable = |(index, member): (usize, &Member)| {
        let dims = member.dims.iter().zip(&member.shape);
        let dims = dims.map(|(dim, &extent)| dimensions.path(member, dim, extent)).collect();
        let texts = Rc::clone(group);
        let read_texts = Box::new(move |_: &Variable| texts.read_texts(index));
        let group = Rc::clone(group);
        let kind = band_type(&member.data_type);
        let open = move |_: &Variable| {
            group.check(index)?;
            let (ty, sample) = kind.ok_or_else(|| invalid("the cells are not numbers"))?;
            Ok(Box::new(MemberCells { group: Rc::clone(&group), index, ty, sample }) as _)
        };
        Variable {
            name: member.name.as_str().into(),
            dims,
            shape: member.shape.clone(),
            ty: kind.map(|kind| kind.0),
            attrs: attrs(&member.attrs),
            default_fill: None,
            open: Box::new(open),
            text: (member.data_type == TEXT).then_some(TextReader::Strings(read_texts)),
        }
    };
    let variables = group.members().iter().enumerate().map(variable).collect();
    CfFile::new(NAME, variables, attrs(group.attrs()))
}

/// The type of a band, and how each of its lanes is stored.
fn band_type(name: &str) -> Option<(CellType, Sample)> {
    match name {
        "float16" => Some((CellType::Float32, Sample::half(false))),
        _ => name.parse().ok().map(|ty: CellType| (ty, Sample::little(ty.lane()))),
    }
}

fn attrs(object: &Object) -> Attrs {
    let attr = |(name, value): (&String, &Value)| {
        let is_numeric = MISSING.iter().chain(&PACKING).chain(&[PLANE]).any(|known| known == name);
        let numbers = if is_numeric { numbers(value) } else { None };
        let attr = match (numbers, value) {
            (Some(numbers), _) => Attr::Numbers(numbers),
            (None, Value::String(text)) => Attr::Text(text.clone()),
            (None, _) => Attr::Json(value.clone()),
        };
        (name.clone(), attr)
    };
    Attrs(object.iter().map(attr).collect())
}

/// A number or a list of them, in the first type that holds them all.
fn numbers(value: &Value) -> Option<Block> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let values = list.iter().map(nodata::from_json).collect::<Option<Vec<_>>>()?;
    let holds =
        |ty: &CellType| values.iter().all(|v| matches!(*v, Scalar::Int(n) if ty.holds((n, n))));
    let ty =
        [CellType::Int64, CellType::Uint64].into_iter().find(holds).unwrap_or(CellType::Float64);
    let mut block = Block::zeros(ty, values.len());
    for (index, value) in values.iter().enumerate() {
        block.set(index, value.cast(ty).ok());
    }
    Some(block)
}

struct MemberCells {
    group: Rc<dyn Group>,
    index: usize,
    ty: CellType,
    sample: Sample,
}

impl ReadCells for MemberCells {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let size = self.sample.size();
        let lanes = self.ty.lanes();
        let bytes = self.group.read(self.index, region)?;
        if bytes.len() as u64 != region.cells() * (size * lanes) as u64 {
            return Err(invalid("cells are missing"));
        }
        let strides = Strides::dense(&region.shape(), (size * lanes) as u64, Order::C);
        let mut gather = StoredLanes::new(region, std::iter::repeat_n(self.sample, lanes))?;
        for lane in 0..lanes {
            gather.put(lane, region, &bytes[lane * size..], &strides)?;
        }
        gather.finish()
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some(self.group.members()[self.index].chunk.clone())
    }
}
