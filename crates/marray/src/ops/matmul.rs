//! The matrix product.
//!
//! In SQL: `md_matmul`.

use std::borrow::Cow;

use super::geometry::moved_to;
use super::{Condenser, Op, Operand, condense_along, induce};
use crate::cell::CellType;
use crate::derived::Product;
use crate::domain::{AxisRef, Domain, Region, Span};
use crate::doubt::{self, Policy};
use crate::plan::{Along, Graph, Node, View};
use crate::{Array, Band, Error, Result};

/// The matrix product over the last axis of `left` and the last but one of `right`. A 1-D operand
/// is a vector. Earlier axes hold stacks of matrices, and are the same in both or absent in one.
pub fn matmul(left: &Array, right: &Array) -> Result<Array> {
    let right = conformed(left, right)?;
    // Rows and columns meet here that no other operation would pair.
    doubt::with_policy(Policy::Position, || by_position(left, &right))
}

/// `right` in the order of `left`, along those of the axes that meet which have one name in both.
fn conformed<'a>(left: &Array, right: &'a Array) -> Result<Cow<'a, Array>> {
    let stack = right.domain().ndims().saturating_sub(2);
    let inner = left.domain().ndims().checked_sub(1).filter(|_| right.domain().ndims() > 0);
    let stacked = (0..stack.min(left.domain().ndims().saturating_sub(2))).map(|axis| (axis, axis));
    let mut model = right.schema.clone();
    for (ours, theirs) in stacked.chain(inner.map(|inner| (inner, stack))) {
        let name = &left.domain().names()[ours];
        let extents =
            [left.domain().bounds()[ours], right.domain().bounds()[theirs]].map(Span::extent);
        if name.is_some() && *name == right.domain().names()[theirs] && extents[0] == extents[1] {
            model.coords_mut().set_axis(theirs, left.schema.coords().axis(ours).cloned());
        }
    }
    model.coords_mut().is_moved |= left.schema.coords().is_moved();
    super::conform(&model, right, &[])
}

fn by_position(left: &Array, right: &Array) -> Result<Array> {
    let mismatch = || Error::DomainMismatch {
        left: left.domain().to_string(),
        right: right.domain().to_string(),
    };
    let a = left.domain().bounds();
    let b = right.domain().bounds();
    let stack_a = a.len().saturating_sub(2);
    let stack_b = b.len().saturating_sub(2);
    let inner = a
        .last()
        .zip(b.get(stack_b))
        .filter(|(a, b)| a.extent() == b.extent())
        .ok_or_else(mismatch)?
        .0;
    if stack_a > 0 && stack_b > 0 && a[..stack_a] != b[..stack_b] {
        return Err(mismatch());
    }
    // The axes of the products are the stack, the rows, the inner axis and the columns.
    let (stack, stacked) = if stack_a > 0 { (stack_a, left) } else { (stack_b, right) };
    let axis = |array: &Array, axis: usize| {
        (array.domain().bounds()[axis], array.domain().names()[axis].clone())
    };
    let mut axes: Vec<_> = (0..stack).map(|position| axis(stacked, position)).collect();
    axes.extend((a.len() > 1).then(|| axis(left, a.len() - 2)));
    let position = axes.len();
    axes.push((*inner, None));
    if b.len() > 1 {
        let (span, name) = axis(right, b.len() - 1);
        let name = name.filter(|name| axes.iter().all(|(_, other)| other.as_ref() != Some(name)));
        axes.push((span, name));
    }
    let (spans, names): (Vec<_>, _) = axes.into_iter().unzip();
    let domain = Domain::new(Region::from_iter(spans), names)?;

    let mut moved = b.clone();
    moved[stack_b] = *inner;
    let spread = |array: &Array, stack: usize, first: usize| {
        let axes = (0..stack).chain(first..).take(array.domain().ndims());
        array
            .seen_through(&View(axes.map(|axis| Along::shifted(axis, 0)).collect()), domain.clone())
            .map(Operand::Array)
    };
    let right = &moved_to(right, moved)?;
    let products =
        induce(Op::Mul, &[spread(left, stack_a, stack)?, spread(right, stack_b, position)?])?;
    let sums = condense_along(&products, Condenser::Sum, &[AxisRef::Position(position as i64)])?;
    // Floats are summed in 64 bits, and then have the operands' precision again.
    let band = |(sum, product): (&Band, &Band)| match product.ty.lane() {
        CellType::Float32 => product.clone(),
        _ => sum.clone(),
    };
    let bands = sums.schema.bands().iter().zip(products.schema.bands()).map(band).collect();
    let general = super::cast_bands(&sums, bands)?;
    match suits_panels(left, right, &general) {
        true => by_panels(left, right, general),
        false => Ok(general),
    }
}

/// Whether the result is one float band of two matrices large enough for a blocked product. A sum
/// of products is faster for the others: it takes a constant stretch, however long, in one step.
fn suits_panels(left: &Array, right: &Array, result: &Array) -> bool {
    let suits = |array: &Array| match (array.roots.as_slice(), &array.domain().bounds()[..]) {
        (&[root], [.., rows, columns]) => {
            [rows, columns].iter().all(|span| (32..=1 << 20).contains(&span.extent()))
                && !matches!(array.graph.node(root), Node::Const(_))
        }
        _ => false,
    };
    suits(left) && suits(right) && result.schema.types()[0].is_float()
}

fn by_panels(left: &Array, right: &Array, like: Array) -> Result<Array> {
    let mut graph = Graph::default();
    let ty = like.schema.types()[0];
    let mut input = |array: &Array| {
        let root = array.import_into(&mut graph)?[0];
        Ok((graph.cast(root, ty)?, array.domain().bounds().clone()))
    };
    let inputs = [left, right].into_iter().map(&mut input).collect::<Result<_>>()?;
    let root = graph.derive_from(Product, inputs, like.domain().bounds())?;
    Ok(Array::new(like.schema, graph, vec![root], None))
}
