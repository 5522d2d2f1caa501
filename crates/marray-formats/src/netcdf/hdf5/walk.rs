//! Goes through the groups of a file, and makes variables of its datasets.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{LinkMessage, LinkTarget};
use hdf5_reader::{Dataset, Hdf5File};
use marray::{Error, Result, interrupt};

use super::attributes::{self, Kept};
use super::cells::{DatasetCells, fill_value};
use super::dimensions::{Axes, Dimensions};
use super::storage::MeteredStorage;
use super::types::{self, Field};
use super::{ELSEWHERE, fault, filters, links, matlab, text};
use crate::cf::{Attrs, CfFile, Variable, joined, until_nul};
use crate::fault::{invalid, unsupported};
use crate::netcdf::NAME;
use crate::netcdf::header::default_fill;

/// What has been found so far.
struct Walk<'a> {
    storage: Arc<MeteredStorage>,
    file: Rc<Hdf5File>,
    found: CfFile<'a>,
    variables: Vec<(Variable<'a>, Axes)>,
    dimensions: Dimensions,
    /// The first path to each object, by address. Groups may contain each other.
    seen: HashMap<u64, String>,
    /// The groups that are still to be listed.
    groups: Vec<(String, Group)>,
    /// Whether an attribute shows that a library of NetCDF wrote the file.
    is_netcdf: bool,
    /// Whether a group remembers the order of its members, as also old NetCDF-4 does.
    is_ordered: bool,
    kept: Kept,
}

pub fn variables<'a>(storage: Arc<MeteredStorage>, file: Hdf5File) -> Result<CfFile<'a>> {
    let root = file.root_group().map_err(fault)?;
    let raw = root.raw_attributes().map_err(fault)?;
    let mut kept = Kept::default();
    let attrs = attributes::read(&root, &raw, &mut kept)?;
    let mut walk = Walk {
        storage,
        file: Rc::new(file),
        found: CfFile::new(NAME, Vec::new(), attrs),
        variables: Vec::new(),
        dimensions: Dimensions::default(),
        seen: HashMap::from([(root.address(), String::new())]),
        groups: vec![(String::new(), root)],
        is_netcdf: attributes::are_of_netcdf(&raw),
        is_ordered: false,
        kept,
    };
    while let Some((path, group)) = walk.groups.pop() {
        for link in walk.links(&group)? {
            walk.follow(&group, &path, link)?;
        }
    }
    Ok(walk.finish())
}

impl<'a> Walk<'a> {
    fn links(&self, group: &Group) -> Result<Vec<LinkMessage>> {
        interrupt::check()?;
        self.storage.expect_object();
        let header = self.file.get_or_parse_header(group.address()).map_err(fault)?;
        self.storage.expect_names(group, &header.messages)?;
        links::of(group, &header.messages, &filters::registry(&self.storage))
    }

    /// Takes in what a link of the group at `parent` leads to.
    fn follow(&mut self, group: &Group, parent: &str, link: LinkMessage) -> Result<()> {
        self.storage.expect_object();
        self.kept.add(parent.len() + link.name.len() + 256)?;
        self.is_ordered |= link.creation_order.is_some();
        let path = joined(parent, &link.name);
        let outcome = match link.target {
            LinkTarget::External { .. } => Err(unsupported(ELSEWHERE)),
            LinkTarget::Soft { path: target } => {
                let start = if target.starts_with('/') { "" } else { parent };
                self.add_link(&path, joined(start, &target))
            }
            LinkTarget::Hard { address } => match self.seen.get(&address) {
                Some(first) => self.add_link(&path, first.clone()),
                None => self.add_object(group, &link.name, &path, address),
            },
        };
        match outcome {
            Err(Error::Unsupported(feature)) => self.found.unread.push((path, feature)),
            other => other?,
        }
        Ok(())
    }

    fn add_link(&mut self, path: &str, target: String) -> Result<()> {
        self.kept.add(target.len())?;
        self.found.links.push((path.into(), target));
        Ok(())
    }

    fn add_object(&mut self, group: &Group, name: &str, path: &str, address: u64) -> Result<()> {
        use HdfMessage::*;
        self.seen.insert(address, path.into());
        let header = self.file.get_or_parse_header(address).map_err(fault)?;
        let has = |is_it: fn(&HdfMessage) -> bool| header.messages.iter().any(is_it);
        if has(|message| matches!(message, SymbolTable(_) | Link(_) | LinkInfo(_))) {
            self.add_group(group.group(name).map_err(fault)?, path)
        } else if has(|message| matches!(message, DataLayout(_) | Dataspace(_))) {
            self.add_dataset(group, path, &group.dataset(name).map_err(fault)?)
        } else {
            // It is a type with a name.
            Ok(())
        }
    }

    fn add_group(&mut self, group: Group, path: &str) -> Result<()> {
        // The attributes of a group are not kept, so the cells can do without them.
        if matlab::is_sparse(&group.raw_attributes().unwrap_or_default()) {
            return Err(unsupported("a sparse matrix of MATLAB"));
        }
        if !matlab::is_internal(path) {
            self.groups.push((path.into(), group));
        }
        Ok(())
    }

    /// Adds a variable, or one for each field of a compound type.
    fn add_dataset(&mut self, group: &Group, path: &str, dataset: &Dataset) -> Result<()> {
        let raw = dataset.raw_attributes().map_err(fault)?;
        self.is_netcdf |= attributes::are_of_netcdf(&raw);
        let name: Rc<str> = until_nul(path.replace("_nc4_non_coord_", "").as_bytes()).into();
        let Some(axes) = self.dimensions.add(&name, dataset, &raw, group.offset_size()) else {
            return Ok(());
        };
        let before = self.kept.0;
        let attrs = attributes::read(group, &raw, &mut self.kept)?;
        let attr_bytes = (self.kept.0 - before) as usize;
        let is_null = dataset.ndim() == 0 && dataset.num_elements().is_ok_and(|count| count == 0);
        if is_null || matlab::is_empty(&attrs) {
            return Ok(());
        }
        let path: Rc<str> = path.into();
        types::each_field(dataset.dtype(), "", 0, &mut |field| {
            let mut name = name.clone();
            if !field.path.is_empty() {
                self.kept.add(name.len() + field.path.len() + attr_bytes + 256)?;
                name = format!("{name}{}", field.path).into();
            }
            let variable = self.variable(name, path.clone(), dataset, field, attrs.clone())?;
            self.variables.push((variable, axes.clone()));
            Ok(())
        })
    }

    fn variable(
        &mut self,
        name: Rc<str>,
        path: Rc<str>,
        dataset: &Dataset,
        field: Field,
        mut attrs: Attrs,
    ) -> Result<Variable<'a>> {
        let storage = self.storage.clone();
        let file = self.file.clone();
        let find_again = move || {
            storage.expect_object();
            file.dataset(&path).map_err(|error| storage.metered.cause(fault(error)))
        };
        let storage = self.storage.clone();
        let text = text::reader(dataset.dtype(), storage.clone(), find_again.clone());
        attributes::add_flags(&mut attrs, field.datatype, &mut self.kept)?;
        let number = field.number.and_then(|number| matlab::meant(number, &attrs));
        let ty = number.as_ref().map(|number| number.ty);
        let fill = number.as_ref().map(|number| fill_value(dataset, number)).transpose()?;
        let open = move |variable: &Variable| {
            let number = number.clone().ok_or_else(|| invalid("the cells are not numbers"))?;
            let cells = DatasetCells::new(storage.clone(), find_again()?, number, &variable.shape)?;
            Ok(Box::new(cells) as _)
        };
        Ok(Variable {
            name,
            dims: Vec::new(),
            shape: dataset.shape().to_vec(),
            ty,
            attrs,
            default_fill: fill.and_then(|lanes| lanes[0]),
            open: Box::new(open),
            text,
        })
    }

    fn finish(mut self) -> CfFile<'a> {
        self.dimensions.name_axes(&mut self.variables, self.is_netcdf || self.is_ordered);
        for (mut variable, _) in self.variables {
            // In plain HDF5 that number is one like any other.
            let usual = variable.ty.and_then(default_fill);
            let is_netcdf = self.is_netcdf || variable.default_fill == usual;
            let has_dims = variable.dims.len() == variable.shape.len();
            variable.default_fill = usual.filter(|_| is_netcdf && has_dims);
            self.found.variables.push(variable);
        }
        self.found
    }
}
