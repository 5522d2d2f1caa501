//! The value behind the SQL type `marray`.

use std::rc::Rc;

use crate::domain::Domain;
use crate::plan::{Graph, Id, View, complex};
use crate::storage::{Home, Stored, Tiled};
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

    pub(crate) fn from_tiles(schema: Schema, tiled: Tiled) -> Result<Self> {
        let tiled = Rc::new(tiled);
        let mut graph = Graph::default();
        let read = |band| graph.tiles(&tiled, band).and_then(|id| graph.read(id, &tiled.bounds));
        let roots = (0..tiled.types.len()).map(read).collect::<Result<_>>()?;
        let pinned = tiled.layout.pinned.then(|| tiled.layout.clone());
        Ok(Self::new(schema, graph, roots, pinned))
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    pub fn domain(&self) -> &Domain {
        &self.schema.domain
    }

    pub fn is_small(&self) -> bool {
        self.schema.is_small()
    }

    pub fn form(&self) -> Form {
        match self.tiled().map(|tiled| (tiled, &tiled.home)) {
            None => Form::Plan,
            Some((_, Home::Packed { .. })) => Form::Packed,
            Some((tiled, &Home::Stored { id, claimed: true })) => {
                Form::Stored(Stored::new(id, tiled))
            }
            Some((tiled, &Home::Stored { id, .. })) => Form::Reference(Stored::new(id, tiled)),
        }
    }

    /// How the tiles are cut, unless this is a plan.
    pub fn layout(&self) -> Option<&Layout> {
        self.tiled().map(|tiled| &tiled.layout)
    }

    /// The tiles that are exactly this array, unless it is a plan.
    pub(crate) fn tiled(&self) -> Option<&Rc<Tiled>> {
        let (tiled, _) = self.graph.whole_read(self.roots[0])?;
        let reads_band = |(band, &root): (usize, &Id)| {
            self.graph
                .whole_read(root)
                .is_some_and(|read| Rc::ptr_eq(read.0, tiled) && read.1 == band)
        };
        let whole = tiled.bounds == *self.domain().bounds()
            && tiled.types.len() == self.roots.len()
            && self.roots.iter().enumerate().all(reads_band)
            && self.pinned.as_ref() == Some(&tiled.layout).filter(|layout| layout.pinned);
        whole.then_some(tiled)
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

    /// Copies the expressions into `graph`, in their own coordinates.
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
