//! Operations on cells, induced on arrays.

use std::borrow::Cow;
use std::collections::HashMap;

use super::conform::{laid_out, pairing_of};
use crate::cell::{CellType, Scalar};
use crate::coords::Coords;
use crate::domain::Domain;
use crate::doubt::Doubt;
use crate::op::Op;
use crate::place::{Fallback, Meeting};
use crate::plan::complex::{self, Parts};
use crate::plan::typing::Term;
use crate::plan::{Along, Graph, Id, View};
use crate::tiling::Layout;
use crate::{Array, Band, Error, Result, Schema, doubt, interrupt};

/// What SQL calls a *value*.
#[derive(Debug, Clone)]
#[expect(clippy::large_enum_variant, reason = "a call has at most three, on the stack")]
pub enum Operand {
    /// It is broadcast to the other operands' domain, if it can be.
    Array(Array),
    /// A number without a type: an integer within 64 bits, signed or not, or a float.
    Scalar(Scalar),
    /// A null of no type.
    Null,
}

impl Operand {
    /// The array, unless it is a scalar or null.
    pub fn as_array(&self) -> Option<&Array> {
        if let Self::Array(array) = self { Some(array) } else { None }
    }
}

/// Applies `op` cell by cell and band by band.
pub fn induce(op: Op, operands: &[Operand]) -> Result<Array> {
    let arrays: Vec<&Array> = operands.iter().filter_map(Operand::as_array).collect();
    let mut aligned = Aligned::new(&arrays)?;
    check_precedence(op, &arrays);
    let model = arrays.iter().map(|array| &array.schema).find(|schema| schema.is_record());
    let names = model
        .map_or(vec![None], |model| model.bands().iter().map(|band| band.name.clone()).collect());
    let mut terms = vec![Vec::new(); names.len()];
    for operand in operands {
        let bands: Vec<Parts> = match operand {
            Operand::Array(array) => {
                let roots = aligned.import(array)?;
                let bands = array.by_band(&roots);
                let node = |&id: &Id| Term::Node(id);
                let order =
                    model.map_or(Ok(vec![0]), |model| matching_bands(model, &array.schema))?;
                order
                    .into_iter()
                    .map(|band| (node(&bands[band][0]), bands[band].get(1).map(node)))
                    .collect()
            }
            Operand::Scalar(value) => vec![(Term::Scalar(*value), None); names.len()],
            Operand::Null => vec![(Term::Null, None); names.len()],
        };
        terms.iter_mut().zip(bands).for_each(|(terms, term)| terms.push(term));
    }
    let roots = terms.iter().map(|terms| complex::apply(&mut aligned.graph, op, terms));
    let roots = roots.collect::<Result<_>>()?;
    let mut result = aligned.finish(names, roots)?;
    // These only make cells null, so what the attributes say of the rest still holds.
    if let (Op::Mask | Op::NullIf, Some(Operand::Array(first))) = (op, operands.first()) {
        result.schema = result.schema.with_attrs_of(&first.schema);
    }
    Ok(result)
}

/// `a == 11 | a == 42` is read as `((a == 11) | a) == 42`, which shows in the types that meet.
fn check_precedence(op: Op, arrays: &[&Array]) {
    let (Op::And | Op::Or | Op::Xor, [left, right]) = (op, arrays) else { return };
    let [left, right] =
        [left, right].map(|array| (array.domain().ndims() > 0).then(|| array.schema.bands()[0].ty));
    let Some((left, right)) = left.zip(right) else { return };
    if (left == CellType::Bool) != (right == CellType::Bool)
        && !left.is_float()
        && !right.is_float()
    {
        doubt::warn(|| Doubt {
            problem: format!("a bitwise operator meets arrays of {left} and {right}"),
            cure: "Comparisons need brackets, as in (a == 11) | (a == 42). If the bits are meant, \
                   cast the boolean array with md_cast."
                .into(),
        });
    }
}

/// The lanes of real arrays as one record, with those that go together next to each other, and
/// the names that the bands of a result from them have.
pub(super) fn side_by_side(
    arrays: &[Array],
    operation: &'static str,
) -> Result<(Array, Vec<Option<String>>)> {
    let model = arrays.iter().find(|array| array.schema.is_record()).or(arrays.first());
    let model = &model
        .ok_or_else(|| Error::Argument(format!("{operation} needs at least one array")))?
        .schema;
    let mut aligned = Aligned::new(&arrays.iter().collect::<Vec<_>>())?;
    let mut lanes = vec![Vec::new(); arrays.len() * model.bands().len()];
    for (position, array) in arrays.iter().enumerate() {
        array.schema.all_real(operation)?;
        let roots = aligned.import(array)?;
        for (band, theirs) in matching_bands(model, &array.schema)?.into_iter().enumerate() {
            lanes[band * arrays.len() + position].push(roots[theirs]);
        }
    }
    let record =
        aligned.finish((0..lanes.len()).map(|lane| Some(lane.to_string())).collect(), lanes)?;
    Ok((record, model.bands().iter().map(|band| band.name.clone()).collect()))
}

/// Converts every band to one type.
pub fn cast(array: &Array, ty: CellType) -> Result<Array> {
    let bands = array.schema.bands().iter().map(|band| Band { ty, ..band.clone() });
    cast_bands(array, bands.collect())
}

/// Converts each band to the type, and gives it the name, at its position in `bands`.
pub fn cast_bands(array: &Array, bands: Vec<Band>) -> Result<Array> {
    let schema = array.schema.with_bands(bands)?;
    if schema.bands().len() != array.schema.bands().len() {
        return Err(Error::BandMismatch {
            left: array.schema.type_name(),
            right: schema.type_name(),
        });
    }
    let mut graph = Graph::clone(&array.graph);
    let mut roots = Vec::new();
    for (lanes, band) in array.by_band(&array.roots).into_iter().zip(schema.bands()) {
        roots.extend(complex::cast(&mut graph, lanes, band.ty)?);
    }
    Ok(Array::new(schema, graph, roots, array.pinned.clone()))
}

/// For each band of `model`, the band of `other` that goes with it: the only one of a plain
/// array, the one with its name if both records have the same names, or else by position.
pub(super) fn matching_bands(model: &Schema, other: &Schema) -> Result<Vec<usize>> {
    let count = model.bands().len();
    if !other.is_record() {
        return Ok(vec![0; count]);
    }
    if other.bands().len() != count {
        return Err(Error::BandMismatch { left: model.type_name(), right: other.type_name() });
    }
    let names = |schema| Schema::bands(schema).iter().map(|band| &band.name);
    if names(model).eq(names(other)) {
        return Ok((0..count).collect());
    }
    let positions: HashMap<_, usize> = names(other).zip(0..).collect();
    let by_name = names(model).map(|name| positions.get(name).copied());
    Ok(by_name.collect::<Option<_>>().unwrap_or_else(|| (0..count).collect()))
}

/// Whether the coordinates show that some axis of one array is another axis in the other.
fn has_other_roles(a: &Schema, b: &Schema) -> bool {
    let role = |schema: &Schema, axis| schema.coords().axis(axis).and(schema.role(axis));
    let differs = |axis| role(a, axis).zip(role(b, axis)).is_some_and(|(a, b)| a != b);
    doubt::coordinates_count() && (0..a.domain.ndims()).any(differs)
}

/// Several arrays brought to one domain and one graph.
pub(super) struct Aligned {
    pub graph: Graph,
    pub domain: Domain,
    /// Where the result's cells are, as far as any operand has told.
    model: Schema,
    pinned: Option<Layout>,
    /// Of all operands, the first one's where several have them.
    coords: Coords,
    /// The first operand with a coordinate system.
    described: Option<Schema>,
}

impl Aligned {
    pub fn new(arrays: &[&Array]) -> Result<Self> {
        let widest = arrays.iter().rev().max_by_key(|array| array.domain().ndims());
        let mut domain = widest.map(|array| array.domain().clone()).unwrap_or_default();
        let place = widest.map(|array| &array.schema);
        for array in arrays {
            let is_turned = || place.is_some_and(|place| has_other_roles(place, &array.schema));
            if array.domain().bounds() == domain.bounds()
                && array.domain().names() != domain.names()
                && !is_turned()
            {
                // A clash of names shows when the array is imported.
                domain = domain.with_names(domain.names_with(array.domain())?).unwrap_or(domain);
            }
        }
        let mut model = Schema::plain(domain.clone(), CellType::Bool);
        if let Some(place) = place.filter(|place| place.coords().tell_cells_apart()) {
            *model.coords_mut() = place.coords().clone();
            model = model.with_attrs_of(place);
        }
        Ok(Self {
            graph: Graph::default(),
            domain,
            model,
            pinned: None,
            coords: Coords::default(),
            described: None,
        })
    }

    /// The roots of `array`, broadcast to the common domain.
    pub fn import(&mut self, array: &Array) -> Result<Vec<Id>> {
        interrupt::check()?;
        let mismatch = || Error::DomainMismatch {
            left: self.domain.to_string(),
            right: array.domain().to_string(),
        };
        let meeting = Meeting {
            model: &self.model,
            other: &array.schema,
            fallback: Fallback::ByName,
            free: &[],
        };
        let (array, targets) = match pairing_of(&meeting)? {
            None => (Cow::Borrowed(array), meeting.by_position().ok_or_else(mismatch)?),
            Some(pairing) => {
                let mut targets = pairing.targets.clone();
                targets.sort_unstable();
                (laid_out(&self.model, array, &pairing)?, targets)
            }
        };
        let own = array.domain().bounds();
        if targets.iter().zip(own.iter()).any(|(&axis, span)| self.domain.bounds()[axis] != *span) {
            return Err(mismatch());
        }
        let view = View(targets.into_iter().map(|axis| Along::shifted(axis, 0)).collect());
        if self.pinned.is_none() && view == View::identity(self.domain.ndims()) {
            self.pinned = array.pinned.clone();
        }
        let mut coords = array.coords_through(&view, self.domain.bounds())?;
        // Where an operand was sliced does not hold for the axes that it is repeated along.
        if own.len() < self.domain.ndims() {
            coords.forget_scalars();
        }
        self.learn(&coords, &array.schema);
        self.coords.complete_from(coords);
        let lacks_system = self.described.as_ref().is_none_or(|own| own.attrs_text().is_none());
        if lacks_system && array.schema.attrs_text().is_some() {
            self.described = Some(array.schema.clone().for_other_values());
        }
        self.graph.import(&array.graph, &array.roots, &view, self.domain.bounds())
    }

    /// Lets later operands be compared with one that says more of the place than the model did.
    fn learn(&mut self, coords: &Coords, operand: &Schema) {
        if !coords.tell_cells_apart() {
            return;
        }
        if !self.model.coords().same_axes(coords) || !self.model.coords().tell_cells_apart() {
            self.model.coords_mut().complete_from(coords.clone());
        }
        if self.model.attrs_text().is_none() {
            self.model = self.model.clone().with_attrs_of(operand);
        }
    }

    /// The array with these bands, each given by its name and its lanes.
    pub fn finish(self, names: Vec<Option<String>>, lanes: Vec<Vec<Id>>) -> Result<Array> {
        let band = |(name, lanes): (_, &Vec<Id>)| Band {
            name,
            ty: complex::band_type(&self.graph, lanes),
        };
        let bands = names.into_iter().zip(&lanes).map(band).collect();
        let mut schema = Schema::new(self.domain, bands)?.with_coords(self.coords)?;
        if let Some(described) = &self.described {
            schema = schema.with_attrs_of(described);
        }
        Ok(Array::new(schema, self.graph, lanes.concat(), self.pinned))
    }
}
