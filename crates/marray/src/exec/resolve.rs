//! Specialises a plan for one region, using only the index.
//!
//! Uniform operands become constants, and choices whose condition is settled drop the branch
//! not taken. What is left is all that has to be fetched and computed.

use smallvec::SmallVec;

use super::Scanner;
use crate::cell::{CellType, Scalar};
use crate::domain::{PerAxis, Region};
use crate::plan::{Graph, Id, Known, Node, Simplified, View, simplify};
use crate::tile::Tile;
use crate::tiling::Tiling;
use crate::{Result, interrupt};

/// A node's position within a [`Scope`].
pub(super) type Slot = usize;

/// The nodes that some roots use in their own positions, each after its arguments.
pub(super) struct Scope {
    pub ids: Vec<Id>,
    pub args: Vec<SmallVec<[Slot; 3]>>,
    pub roots: Vec<Slot>,
    /// How each computed source is read.
    computed: Vec<View>,
}

impl Scope {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let ids = graph.scope(roots);
        let slot = |id: &Id| ids.partition_point(|other| other < id);
        let args = ids.iter().map(|&id| graph.node(id).args().iter().map(slot).collect()).collect();
        let computed = ids.iter().filter_map(|&id| match graph.node(id) {
            Node::Read { source, view, .. } if matches!(graph.node(*source), Node::Derived(_)) => {
                Some(view.clone())
            }
            _ => None,
        });
        Self { args, computed: computed.collect(), roots: roots.iter().map(slot).collect(), ids }
    }
}

pub(crate) struct Resolved<'a> {
    pub region: Region,
    pub(super) scope: &'a Scope,
    /// For each slot, the slot that gives its cells here, and what is known of those.
    pub(super) slots: Vec<(Slot, Known)>,
    /// The roots that need no evaluation because a stored tile stands for them.
    pub(super) kept: Vec<Option<Tile>>,
    /// Boxes at whose borders some operand changes its nature.
    borders: Vec<Region>,
}

impl Resolved<'_> {
    /// The node that a root comes down to in this region.
    pub fn origin(&self, root: usize) -> Id {
        self.scope.ids[self.slots[self.scope.roots[root]].0]
    }

    pub fn known(&self, root: usize) -> Known {
        self.slots[self.scope.roots[root]].1
    }

    pub fn roots(&self) -> usize {
        self.kept.len()
    }

    pub fn is_kept(&self, root: usize) -> bool {
        self.kept[root].is_some()
    }

    pub fn keep(&mut self, root: usize, tile: Tile) {
        self.kept[root] = Some(tile);
    }

    pub(super) fn is_uniform(&self) -> bool {
        (0..self.kept.len()).all(|root| matches!(self.known(root), Known::Uniform(_)))
    }

    /// Cuts the region in two along the tiling, unless it is one tile. A cut near a border soonest
    /// leaves parts that are uniform or unchanged.
    pub(super) fn divide(&self, tiling: &Tiling) -> Option<(Region, Region)> {
        let region = &self.region;
        let at_border = (0..region.len()).find_map(|axis| {
            let ends =
                self.borders.iter().flat_map(|border| [border[axis].lo, border[axis].hi + 1]);
            let mut within = ends.filter(|&at| region[axis].lo < at && at <= region[axis].hi);
            within.find_map(|at| tiling.cut_near(region, axis, at))
        });
        // Axes along which a computed source is broadcast are cut last. The pieces that share one
        // of its tiles then follow each other, and it is computed once however small the cache.
        let repeats =
            |axis: usize| self.scope.computed.iter().filter(|view| !view.follows(axis)).count();
        let mut axes: PerAxis<usize> = (0..region.len()).collect();
        axes.sort_by_key(|&axis| repeats(axis));
        at_border.or_else(|| axes.into_iter().find_map(|axis| tiling.halve_along(region, axis)))
    }
}

impl Scanner<'_> {
    pub(super) fn resolve<'s>(&mut self, scope: &'s Scope, region: Region) -> Result<Resolved<'s>> {
        let graph = self.graph;
        let mut slots: Vec<(Slot, Known)> = Vec::with_capacity(scope.ids.len());
        let mut borders = Vec::new();
        for (slot, (&id, args)) in scope.ids.iter().zip(&scope.args).enumerate() {
            interrupt::check_at(slot)?;
            let known = match graph.node(id) {
                Node::Const(value) => Known::Uniform(*value),
                Node::Position(along) => match along.image(&region) {
                    span if span.lo == span.hi => Known::Uniform(Some(Scalar::Int(span.lo.into()))),
                    span => {
                        Known::Between(Scalar::Int(span.lo.into()), Scalar::Int(span.hi.into()))
                    }
                },
                Node::Inside(inside) => match inside.intersection(&region) {
                    None => Known::Uniform(Some(Scalar::FALSE)),
                    Some(part) if part == region => Known::Uniform(Some(Scalar::TRUE)),
                    Some(part) => {
                        borders.push(part);
                        Known::Nothing
                    }
                },
                Node::Read { source, view, clip } => match view.preimage(clip, &region) {
                    None => Known::Uniform(None),
                    Some(part) => {
                        let (known, border) = self.probe(*source, &view.image(&part))?;
                        borders.extend(border.and_then(|border| view.preimage(&border, &part)));
                        if part == region || known == Known::Uniform(None) {
                            known
                        } else {
                            borders.push(part);
                            Known::Nothing
                        }
                    }
                },
                Node::Apply { op, args: ids } => {
                    let types: SmallVec<[CellType; 3]> =
                        ids.iter().map(|&id| graph.ty(id)).collect();
                    let known: SmallVec<[Known; 3]> =
                        args.iter().map(|&arg| slots[arg].1).collect();
                    // A choice by position cannot fail, so equal branches settle it.
                    if let [_, yes @ Known::Uniform(_), no] = known[..]
                        && yes == no
                        && matches!(graph.node(ids[0]), Node::Inside(_))
                    {
                        slots.push((slot, yes));
                        continue;
                    }
                    match simplify(*op, graph.ty(id), &types, &known)? {
                        Simplified::Is(known) => known,
                        Simplified::Arg(position) => {
                            slots.push(slots[args[position]]);
                            continue;
                        }
                    }
                }
                Node::Lane { .. } | Node::Derived(_) => Known::Nothing,
            };
            slots.push((slot, known));
        }
        Ok(Resolved { region, scope, slots, kept: vec![None; scope.roots.len()], borders })
    }
}
