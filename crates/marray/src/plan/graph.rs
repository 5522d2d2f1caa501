//! The nodes of a plan, in one list in which every node follows those it uses.
//!
//! Nothing here recurses, so the length of a chain of operations is no danger to the stack.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Along, Derived, Known, Simplified, View, simplify};
use crate::cell::{CellType, Scalar};
use crate::domain::Region;
use crate::op::Op;
use crate::tile_set::TileSet;
use crate::{Result, interrupt, limits};

/// A node's position in its graph.
pub(crate) type Id = usize;

/// `Lane` and `Derived` are sources: they have positions of their own, and only a `Read`
/// uses them. The other nodes give a cell at each point of whatever domain they are run over.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Node {
    Const(Option<Scalar>),
    /// A position of the cell itself.
    Position(Along),
    /// Whether the cell lies in a region.
    Inside(Region),
    /// The source's cell at the mapped point, or null if that is outside `clip`.
    Read {
        source: Id,
        view: View,
        clip: Region,
    },
    Apply {
        op: Op,
        args: SmallVec<[Id; 3]>,
    },
    /// One lane of a tile set.
    Lane {
        set: usize,
        lane: usize,
    },
    /// `encoding::plan` writes these itself.
    #[serde(skip)]
    Derived(Box<Derived>),
}

impl Node {
    /// The nodes that run over the same positions as this one.
    pub fn args(&self) -> &[Id] {
        match self {
            Self::Apply { args, .. } => args,
            _ => &[],
        }
    }

    /// The nodes, with other positions, that this one draws on.
    fn beneath(&self) -> impl Iterator<Item = Id> {
        let (source, inputs) = match self {
            Self::Read { source, .. } => (Some(*source), &[][..]),
            Self::Derived(derived) => (None, &derived.inputs[..]),
            _ => (None, &[][..]),
        };
        source.into_iter().chain(inputs.iter().map(|&(input, _)| input))
    }

    /// Every mention of another node, for when nodes are renumbered.
    pub fn links(&mut self) -> Vec<&mut Id> {
        match self {
            Self::Read { source, .. } => vec![source],
            Self::Apply { args, .. } => args.iter_mut().collect(),
            Self::Derived(derived) => derived.inputs.iter_mut().map(|(input, _)| input).collect(),
            Self::Const(_) | Self::Position(_) | Self::Inside(_) | Self::Lane { .. } => Vec::new(),
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    nodes: IndexSet<(Node, CellType)>,
    /// For each node, how many derived sources deep it is.
    depths: Vec<u8>,
    sets: IndexSet<Rc<TileSet>>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id].0
    }

    pub fn ty(&self, id: Id) -> CellType {
        self.nodes[id].1
    }

    pub fn set(&self, index: usize) -> &Rc<TileSet> {
        &self.sets[index]
    }

    pub fn sets(&self) -> impl ExactSizeIterator<Item = &Rc<TileSet>> {
        self.sets.iter()
    }

    /// Adds a node as it is, or finds its twin.
    pub fn add(&mut self, node: Node, ty: CellType) -> Result<Id> {
        let below =
            node.args().iter().copied().chain(node.beneath()).map(|id| self.depths[id]).max();
        let depth = below.unwrap_or(0) + u8::from(matches!(node, Node::Derived(_)));
        limits::check(
            "nesting of condensers and neighbourhoods",
            depth.into(),
            limits::PLAN_DEPTH as u64,
        )?;
        // A derived source may have thousands of inputs.
        match node {
            Node::Derived(_) => interrupt::check()?,
            _ => interrupt::check_at(self.len())?,
        }
        let (id, is_new) = self.nodes.insert_full((node, ty));
        if is_new {
            self.depths.push(depth);
        }
        limits::check(
            "number of operations in an expression",
            self.len() as u128,
            limits::PLAN_NODES as u64,
        )?;
        Ok(id)
    }

    pub fn constant(&mut self, ty: CellType, value: Option<Scalar>) -> Result<Id> {
        self.add(Node::Const(value), ty)
    }

    /// The position of the graph's own twin of `tile_set`. Finding it may compare all their bytes.
    pub fn intern(&mut self, tile_set: &Rc<TileSet>) -> usize {
        self.sets.insert_full(Rc::clone(tile_set)).0
    }

    pub fn lane(&mut self, tile_set: &Rc<TileSet>, lane: usize) -> Result<Id> {
        let set = self.intern(tile_set);
        self.add(Node::Lane { set, lane }, tile_set.types[lane])
    }

    /// Reads all of a source, in its own positions.
    pub fn read(&mut self, source: Id, bounds: &Region) -> Result<Id> {
        let view = View::identity(bounds.len());
        self.add(Node::Read { source, view, clip: bounds.clone() }, self.ty(source))
    }

    /// `yes` within `region` and `no` in the rest of `bounds`. Both have one type.
    pub fn choose(&mut self, region: &Region, bounds: &Region, yes: Id, no: Id) -> Result<Id> {
        let inside = self.inside(Some(region.clone()), bounds)?;
        self.apply(Op::Where, self.ty(yes), &[inside, yes, no])
    }

    /// A node that is valid within `region`, made null in the rest of `bounds`.
    pub fn confine(&mut self, id: Id, region: &Region, bounds: &Region) -> Result<Id> {
        // Stored cells are null outside their bounds anyway, and must stay recognisable to a patch.
        if self.whole_read(id).is_some_and(|(tile_set, _)| tile_set.bounds.len() == bounds.len()) {
            return Ok(id);
        }
        let null = self.constant(self.ty(id), None)?;
        self.choose(region, bounds, id, null)
    }

    /// Whether each cell of `bounds` lies in `region`.
    pub fn inside(&mut self, region: Option<Region>, bounds: &Region) -> Result<Id> {
        match region.and_then(|region| region.intersection(bounds)) {
            None => self.constant(CellType::Bool, Some(Scalar::FALSE)),
            Some(region) if region == *bounds => self.constant(CellType::Bool, Some(Scalar::TRUE)),
            Some(region) => self.add(Node::Inside(region), CellType::Bool),
        }
    }

    /// Adds an operation on arguments that already have the types its kernel takes.
    pub fn apply(&mut self, op: Op, ty: CellType, args: &[Id]) -> Result<Id> {
        let known = |&id: &Id| match self.node(id) {
            Node::Const(value) => Known::Uniform(*value),
            _ => Known::Nothing,
        };
        let known: SmallVec<[Known; 3]> = args.iter().map(known).collect();
        let types: SmallVec<[CellType; 3]> = args.iter().map(|&id| self.ty(id)).collect();
        match simplify(op, ty, &types, &known)? {
            Simplified::Arg(position) => Ok(args[position]),
            Simplified::Is(Known::Uniform(value)) => self.constant(ty, value),
            Simplified::Is(_) => self.add(Node::Apply { op, args: args.into() }, ty),
        }
    }

    pub fn cast(&mut self, id: Id, ty: CellType) -> Result<Id> {
        if self.ty(id) == ty { Ok(id) } else { self.apply(Op::Cast, ty, &[id]) }
    }

    /// The set and lane of which a node is all the cells, in their own positions.
    pub fn whole_read(&self, id: Id) -> Option<(&Rc<TileSet>, usize)> {
        let Node::Read { source, view, clip } = self.node(id) else { return None };
        let Node::Lane { set, lane } = *self.node(*source) else { return None };
        let tile_set = self.set(set);
        (*clip == tile_set.bounds && *view == View::identity(clip.len()))
            .then_some((tile_set, lane))
    }

    /// The tiles, lane and region that a node reads over `region`, if it does no more than shift it.
    pub fn shifted_read(&self, id: Id, region: &Region) -> Option<(&Rc<TileSet>, usize, Region)> {
        let Node::Read { source, view, clip } = self.node(id) else { return None };
        let Node::Lane { set, lane } = *self.node(*source) else { return None };
        let is_shift = view.0.len() == region.len()
            && view.0.iter().enumerate().all(|(axis, along)| (along.axis, along.step) == (axis, 1))
            && view.preimage(clip, region).as_ref() == Some(region);
        is_shift.then(|| (self.set(set), lane, view.image(region)))
    }

    /// The nodes that `roots` use in their own positions, in order.
    pub fn scope(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable(roots.iter().copied(), false)
    }

    fn reachable(&self, roots: impl Iterator<Item = Id>, through_sources: bool) -> Vec<Id> {
        let mut waiting = BTreeSet::from_iter(roots);
        let mut found = Vec::new();
        while let Some(id) = waiting.pop_last() {
            waiting.extend(self.node(id).args());
            waiting.extend(self.node(id).beneath().take_while(|_| through_sources));
            found.push(id);
        }
        found.reverse();
        found
    }

    /// For each node, a box around the cells that `roots` over `bounds` need of it.
    pub fn needs(&self, roots: &[Id], bounds: &Region) -> Vec<Option<Region>> {
        let mut needs: Vec<Option<Region>> = vec![None; self.len()];
        let widen = |need: &mut Option<Region>, more: Region| {
            *need = Some(need.as_ref().map_or(more.clone(), |need| need.hull(&more)));
        };
        for &root in roots.iter() {
            widen(&mut needs[root], bounds.clone());
        }
        for id in (0..self.len()).rev() {
            let Some(need) = needs[id].clone() else { continue };
            match self.node(id) {
                Node::Read { source, view, clip } => {
                    if let Some(part) = view.image(&need).intersection(clip) {
                        widen(&mut needs[*source], part);
                    }
                }
                Node::Derived(derived) => {
                    interrupt::poll();
                    for (index, &(input, _)) in derived.inputs.iter().enumerate() {
                        if let Some(part) = derived.needs(index, &need) {
                            widen(&mut needs[input], part);
                        }
                    }
                }
                node => node.args().iter().for_each(|&arg| widen(&mut needs[arg], need.clone())),
            }
        }
        needs
    }

    /// Copies expressions from another graph so that they run over `bounds`, where `view` maps
    /// the new positions to their old ones. This is how a subset reaches the leaves.
    pub fn import(
        &mut self,
        from: &Self,
        roots: &[Id],
        view: &View,
        bounds: &Region,
    ) -> Result<Vec<Id>> {
        let scope = from.scope(roots);
        let sources = self.copy(from, scope.iter().flat_map(|&id| from.node(id).beneath()))?;
        let mut moved = vec![Id::MAX; from.len()];
        for id in scope {
            let ty = from.ty(id);
            moved[id] = match from.node(id) {
                Node::Position(along) => match along.after(view) {
                    Along { step: 0, offset, .. } => {
                        self.constant(ty, Some(Scalar::Int(offset)))?
                    }
                    along => self.add(Node::Position(along), ty)?,
                },
                Node::Inside(region) => self.inside(view.preimage(region, bounds), bounds)?,
                Node::Read { source, view: outer, clip } => {
                    let view = outer.after(view);
                    match view.image(bounds).intersection(clip) {
                        Some(clip) => {
                            self.add(Node::Read { source: sources[*source], view, clip }, ty)?
                        }
                        None => self.constant(ty, None)?,
                    }
                }
                Node::Apply { op, args } => {
                    let args: SmallVec<[Id; 3]> = args.iter().map(|&arg| moved[arg]).collect();
                    self.apply(*op, ty, &args)?
                }
                node => self.add(node.clone(), ty)?,
            };
        }
        Ok(roots.iter().map(|&root| moved[root]).collect())
    }

    /// Copies nodes and all beneath them unchanged. The result maps old ids to new ones.
    pub fn copy(&mut self, from: &Self, roots: impl Iterator<Item = Id>) -> Result<Vec<Id>> {
        let mut copied = vec![Id::MAX; from.len()];
        let mut interned = vec![None; from.sets.len()];
        for id in from.reachable(roots, true) {
            let mut node = from.node(id).clone();
            for below in node.links() {
                *below = copied[*below];
            }
            if let Node::Lane { set, .. } = &mut node {
                let own = interned[*set].get_or_insert_with(|| self.intern(from.set(*set)));
                *set = *own;
            }
            copied[id] = self.add(node, from.ty(id))?;
        }
        Ok(copied)
    }
}
