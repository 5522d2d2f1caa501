//! Which axis of an array becomes which of a file's, whose meanings are fixed: x, y, z, t and more.

use marray::cell::Block;
use marray::coords::Role;
use marray::coords::units::{self, Quantity};
use marray::domain::{Domain, Region, Span};
use marray::{Result, Schema, doubt, memory};

use super::AXES;
use crate::input::InputArray;
use crate::lattice::Lattice;
use crate::strided::{self, Order, Strides};

/// The place of time among a file's axes. Those of space come before it.
pub const TIME: usize = 3;

/// The array's axis for each of the file's. Where there is none, the file has one cell.
pub struct Slots(Vec<Option<usize>>);

/// The direction in the world that a role stands for.
pub fn direction(role: Option<Role>) -> Option<usize> {
    [Role::X, Role::Y, Role::Z].iter().position(|&known| Some(known) == role)
}

impl Slots {
    /// The axes keep their order, but for those whose role or name asks for another place.
    pub fn of(schema: &Schema) -> Self {
        let axes = schema.domain.ndims();
        let as_they_are = Self((0..axes).map(Some).collect());
        if !doubt::coordinates_count() {
            return as_they_are;
        }
        let mut slots = vec![None; AXES.len()];
        let mut others = Vec::new();
        for axis in 0..axes {
            match own_slot(schema, axis).filter(|&slot| slots[slot].is_none()) {
                Some(slot) => slots[slot] = Some(axis),
                None => others.push(axis),
            }
        }
        let direction = |axis: usize| direction(schema.role(axis));
        let mut spatial = others.clone();
        spatial.sort_by_key(|&axis| direction(axis).is_none());
        spatial.truncate(TIME);
        spatial.sort();
        // A slice that needs a third axis gets it where it was cut.
        let directions: Option<Vec<_>> = spatial.iter().map(|&axis| direction(axis)).collect();
        let is_padded = spatial.len() < axes;
        let places = directions.filter(|own| is_padded && own.is_sorted_by(|a, b| a < b));
        for (&axis, slot) in spatial.iter().zip(places.unwrap_or(vec![0, 1, 2])) {
            slots[slot] = Some(axis);
        }
        for axis in others.into_iter().filter(|axis| !spatial.contains(axis)) {
            match slots[TIME..].iter_mut().find(|slot| slot.is_none()) {
                Some(slot) => *slot = Some(axis),
                None => return as_they_are,
            }
        }
        while slots.pop_if(|last| last.is_none()).is_some() {}
        Self(slots)
    }

    /// The array's axis in a place of the file.
    pub fn axis(&self, slot: usize) -> Option<usize> {
        *self.0.get(slot)?
    }

    /// A region of the array as one of the file.
    pub fn region(&self, region: &Region) -> Region {
        self.0.iter().map(|axis| axis.map_or(Span::point(0), |axis| region[axis])).collect()
    }

    /// Runs `write` on the cells of `input` with their axes in the file's order.
    pub fn with_cells(
        &self,
        input: &mut InputArray,
        write: impl FnOnce(&mut InputArray) -> Result<()>,
    ) -> Result<()> {
        if self.0.iter().enumerate().all(|(slot, &axis)| axis == Some(slot)) {
            return write(input);
        }
        let InputArray { schema, options, former_name, .. } = *input;
        let bounds = schema.domain.bounds();
        let domain = Domain::new(self.region(bounds), vec![None; self.0.len()])?;
        let schema = &Schema::new(domain, schema.bands().to_vec())?.with_attrs(schema.attrs())?;
        let tile = self.region(input.lattice.anchor());
        let lattice = Lattice::new(&tile, &tile.shape());
        let read = &mut |part: &Region| {
            let mut own = bounds.clone();
            for (&span, axis) in part.iter().zip(&self.0) {
                if let Some(axis) = *axis {
                    own[axis] = span;
                }
            }
            input.read(&own)?.iter().map(|block| self.reordered(block, &own)).collect()
        };
        write(&mut InputArray { schema, former_name, options, lattice, read })
    }

    /// The cells of a region of the array, in the order of the file's axes.
    fn reordered(&self, block: &Block, region: &Region) -> Result<Block> {
        let part = self.region(region);
        let copy = |to: &mut [u8], from: &[u8], size: usize| {
            let own = Strides::dense(&region.shape(), size as u64, Order::C);
            let stride = |axis: &Option<usize>| axis.map_or(size as u64, |axis| own.0[axis]);
            let turned = Strides(self.0.iter().map(stride).collect());
            let dense = Strides::dense(&part.shape(), size as u64, Order::C);
            strided::copy(&part, size, (to, &dense), (from, &turned))
        };
        let mut result = Block::try_zeros(block.cell_type(), region.cells())?;
        copy(result.bytes_mut(), block.bytes(), block.cell_type().size())?;
        if let Some(valid) = &block.valid {
            copy(result.valid.insert(memory::filled(0, valid.len())?), valid, 1)?;
        }
        Ok(result)
    }
}

/// The place of an axis that is known not to be one of space.
fn own_slot(schema: &Schema, axis: usize) -> Option<usize> {
    let units = schema.coords().axis(axis).and_then(|coords| coords.units.as_deref());
    let is_duration = matches!(units.and_then(units::parse), Some((Quantity::Duration, _)));
    if is_duration || schema.role(axis) == Some(Role::Time) {
        return Some(TIME);
    }
    // In an array with no axis of space, u and v are likely just two names.
    let name = schema.domain.names()[axis].as_deref();
    let has_space = schema.axis_with(Role::X).or(schema.axis_with(Role::Y)).is_some();
    (TIME + 1..AXES.len()).find(|&slot| has_space && name == Some(AXES[slot]))
}
