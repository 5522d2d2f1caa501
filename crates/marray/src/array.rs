//! The value behind the SQL type `marray`.

use std::rc::Rc;

use crate::domain::Domain;
use crate::plan::{Graph, Id, View, complex};
use crate::tile_set::{Home, Stored, TileSet};
use crate::tiling::Layout;
use crate::{Band, Result, Schema};

/// A schema and one expression per lane. Stored and packed values are the simplest case: each
/// expression reads one lane of their tiles.
#[derive(Clone)]
pub struct Array {
    pub(crate) schema: Schema,
    pub(crate) graph: Rc<Graph>,
    pub(crate) roots: Vec<Id>,
    /// The layout that a user asked for, which the result keeps when it is written.
    pub(crate) pinned: Option<Layout>,
}

/// Where an array's cells are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// In the value itself.
    Packed,
    /// In the store.
    Stored(Stored),
    /// Said to be in the store, by a reference that came in as text or binary input.
    Reference(Stored),
    /// Not computed yet.
    Plan,
}

impl Array {
    pub(crate) fn new(
        schema: Schema,
        graph: Graph,
        roots: Vec<Id>,
        pinned: Option<Layout>,
    ) -> Self {
        Self { schema, graph: Rc::new(graph), roots, pinned }
    }

    pub(crate) fn from_tile_set(schema: Schema, tile_set: TileSet) -> Result<Self> {
        let tile_set = Rc::new(tile_set);
        let mut graph = Graph::default();
        let read =
            |lane| graph.lane(&tile_set, lane).and_then(|id| graph.read(id, &tile_set.bounds));
        let roots = (0..tile_set.types.len()).map(read).collect::<Result<_>>()?;
        let pinned = tile_set.layout.chosen();
        Ok(Self::new(schema, graph, roots, pinned))
    }

    /// Its domain, bands, coordinates and attributes.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The bounds and names of its axes.
    pub fn domain(&self) -> &Domain {
        &self.schema.domain
    }

    /// The same array as a table or a client gets it, which the query no longer counts as moved.
    pub fn at_rest(&self) -> Self {
        Self { schema: self.schema.clone().at_rest(), ..self.clone() }
    }

    /// See [`Schema::is_small`].
    pub fn is_small(&self) -> bool {
        self.schema.is_small()
    }

    /// Where its cells are.
    pub fn form(&self) -> Form {
        match self.tile_set().map(|tile_set| (tile_set, &tile_set.home)) {
            None => Form::Plan,
            Some((_, Home::Packed { .. })) => Form::Packed,
            Some((tile_set, &Home::Stored { id, claimed: true })) => {
                Form::Stored(Stored::new(id, tile_set))
            }
            Some((tile_set, &Home::Stored { id, .. })) => {
                Form::Reference(Stored::new(id, tile_set))
            }
        }
    }

    /// How the tiles are cut, unless this is a plan.
    pub fn layout(&self) -> Option<&Layout> {
        self.tile_set().map(|tile_set| &tile_set.layout)
    }

    /// The tiles that are exactly this array, unless it is a plan.
    pub(crate) fn tile_set(&self) -> Option<&Rc<TileSet>> {
        let (tile_set, _) = self.graph.whole_read(self.roots[0])?;
        let reads_lane = |(lane, &root): (usize, &Id)| {
            self.graph
                .whole_read(root)
                .is_some_and(|read| Rc::ptr_eq(read.0, tile_set) && read.1 == lane)
        };
        let whole = tile_set.bounds == *self.domain().bounds()
            && tile_set.types.len() == self.roots.len()
            && self.roots.iter().enumerate().all(reads_lane)
            && tile_set.layout.is_choice(self.pinned.as_ref());
        whole.then_some(tile_set)
    }

    /// Groups something that has one item per lane by band.
    pub(crate) fn by_band<'a, T>(&self, lanes: &'a [T]) -> Vec<&'a [T]> {
        self.schema.lanes().into_iter().map(|range| &lanes[range]).collect()
    }

    /// An array with the same bands, described by `place`, with `lane` applied to each lane.
    pub(crate) fn map_lanes(
        &self,
        place: Schema,
        lane: impl Fn(&mut Graph, Id) -> Result<Id>,
    ) -> Result<Self> {
        let mut graph = Graph::clone(&self.graph);
        let roots =
            self.roots.iter().map(|&root| lane(&mut graph, root)).collect::<Result<Vec<_>>>()?;
        let band = |(band, lanes): (&Band, &[Id])| Band {
            ty: complex::band_type(&graph, lanes),
            ..band.clone()
        };
        let bands = self.schema.bands().iter().zip(self.by_band(&roots)).map(band).collect();
        let pinned = self.pinned.clone().filter(|_| place.domain == *self.domain());
        Ok(Self::new(place.with_bands(bands)?, graph, roots, pinned))
    }

    /// Copies the expressions into `graph`, in their own positions.
    pub(crate) fn import_into(&self, graph: &mut Graph) -> Result<Vec<Id>> {
        let bounds = self.domain().bounds();
        graph.import(&self.graph, &self.roots, &View::identity(bounds.len()), bounds)
    }
}

impl std::fmt::Debug for Array {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({:?})", self.schema, self.form())
    }
}
