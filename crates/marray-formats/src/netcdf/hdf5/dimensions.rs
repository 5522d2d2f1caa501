//! Names the axes of datasets after their dimension scales, which are NetCDF's dimensions.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hdf5_reader::reference::read_object_references;
use hdf5_reader::{Dataset, RawAttribute};

use super::types;
use crate::cf::Variable;

/// The greatest extent of an axis that can grow.
const UNLIMITED: u64 = u64::MAX;

/// What a dataset says of its axes.
#[derive(Clone, Default)]
pub struct Axes {
    address: u64,
    /// The address of the scale of each axis, if it has one.
    scales: Vec<Option<u64>>,
    /// NetCDF's numbers of the dimensions. Only they tell those of a scale with several axes.
    ids: Vec<i64>,
    can_grow: Vec<bool>,
}

#[derive(Default)]
pub struct Dimensions {
    /// The path and extent of every scale, by address.
    scales: HashMap<u64, (Rc<str>, u64)>,
    by_id: HashMap<i64, u64>,
    /// Each scale that is not the first of an axis, with the one that is.
    further: HashMap<u64, u64>,
}

impl Dimensions {
    /// Notes a dataset. `None` if it only stands for a dimension, and is no variable.
    pub fn add(
        &mut self,
        name: &Rc<str>,
        dataset: &Dataset,
        raw: &[RawAttribute],
        word: u8,
    ) -> Option<Axes> {
        let find =
            |name: &str| raw.iter().find(|attr| attr.name() == name).map(RawAttribute::message);
        let starts = |name, text: &[u8]| find(name).is_some_and(|it| it.raw_data.starts_with(text));
        let integers = |name| {
            let message = find(name)?;
            let numbers =
                types::numbers(types::sample(&message.datatype)?, &message.raw_data).ok()?;
            let each = (0..numbers.cells().min(dataset.ndim())).filter_map(|at| numbers.get(at));
            Some(each.map(|number| number.to_f64() as i64).collect::<Vec<_>>())
        };
        let address = dataset.address();
        let mut axes = Axes {
            address,
            scales: vec![None; dataset.ndim()],
            ids: Vec::new(),
            can_grow: dataset.max_dims().unwrap_or(&[]).iter().map(|&it| it == UNLIMITED).collect(),
        };
        if starts("CLASS", b"DIMENSION_SCALE") {
            let extent = dataset.shape().first().copied().unwrap_or(1);
            self.scales.insert(address, (name.clone(), extent));
            self.by_id
                .extend(integers("_Netcdf4Dimid").into_iter().flatten().map(|id| (id, address)));
            match &mut axes.scales[..] {
                [own] => *own = Some(address),
                _ => axes.ids = integers("_Netcdf4Coordinates").unwrap_or_default(),
            }
        }
        let list = find("DIMENSION_LIST").map_or(&[][..], |list| &list.raw_data);
        for (own, entry) in
            axes.scales.iter_mut().zip(list.chunks_exact(dataset.vlen_reference_size()))
        {
            let scales =
                dataset.resolve_vlen_reference_bytes(entry, word.into()).unwrap_or_default();
            let scales = read_object_references(&scales, word).unwrap_or_default();
            if let [first, further @ ..] = &scales[..] {
                *own = Some(*first);
                self.further.extend(further.iter().take(4).map(|&other| (other, *first)));
            }
        }
        (!starts("NAME", b"This is a netCDF dimension but not")).then_some(axes)
    }

    /// In NetCDF, an unlimited dimension is as long as its longest variable.
    pub fn name_axes(mut self, variables: &mut [(Variable, Axes)], is_netcdf: bool) {
        let mut in_use: HashSet<u64> = HashSet::new();
        for (variable, axes) in variables.iter_mut() {
            for (scale, id) in axes.scales.iter_mut().zip(&axes.ids) {
                *scale = self.by_id.get(id).copied();
            }
            in_use.extend(axes.scales.iter().flatten().filter(|&&scale| scale != axes.address));
            for (scale, &extent) in axes.scales.iter().zip(&variable.shape).filter(|_| is_netcdf) {
                if let Some(dim) = scale.and_then(|scale| self.scales.get_mut(&scale)) {
                    dim.1 = dim.1.max(extent);
                }
            }
        }
        for (variable, axes) in variables {
            if let ([own], Some(&first)) = (&mut axes.scales[..], self.further.get(&axes.address))
                && !in_use.contains(&axes.address)
            {
                *own = Some(first);
            }
            let dim = |axis: usize| self.scales.get(&axes.scales[axis]?);
            if (0..axes.scales.len()).all(|axis| dim(axis).is_none()) {
                continue;
            }
            for (axis, extent) in variable.shape.iter_mut().enumerate() {
                let name = dim(axis).map(|dim| dim.0.clone());
                variable.dims.push(name.unwrap_or_else(|| format!("dim_{axis}").into()));
                if is_netcdf && axes.can_grow.get(axis) == Some(&true) {
                    *extent = dim(axis).map_or(*extent, |dim| dim.1);
                }
            }
        }
    }
}
