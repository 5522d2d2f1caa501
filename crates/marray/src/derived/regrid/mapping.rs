//! Where the cells of the result lie in the source.
//!
//! That is worked out for fixed blocks of the result, so no window or tiling can change it. All
//! bands, time steps and rows with the same two grids share the blocks.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Regridding;
use super::patch::{Patch, Rect, corners_of, lattice};
use super::window::{Ground, Hull};
use crate::cache::Cache;
use crate::cell::{Block, CellType};
use crate::domain::Span;
use crate::place::grid::{Description, Grid, Lists, METRES_PER_DEGREE, Point, Usage, is_somewhere};
use crate::place::warp::Warp;
use crate::plan::Table;
use crate::{Error, Result};

/// The side of a block, in cells of the result.
pub(super) const BLOCK: i64 = 256;
/// The bytes of the blocks that a mapping keeps.
const CACHE_BYTES: usize = 32 << 20;
/// A mapping that has built no more than this is kept for the next call.
const KEPT_BYTES: usize = 1 << 20;

/// The patches of one block. A cell in none of them lies outside the source.
pub(super) type Mesh = Arc<Vec<Patch>>;

thread_local! {
    /// The mappings that some plan holds.
    static IN_USE: RefCell<Vec<Weak<Mapping>>> = const { RefCell::new(Vec::new()) };
    static LATEST: RefCell<Option<Rc<Mapping>>> = const { RefCell::new(None) };
}

/// A grid as a plan carries it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PlannedGrid {
    pub description: Description,
    pub lists: [Table; 2],
}

impl PlannedGrid {
    pub fn new((description, lists): (Description, Lists)) -> Result<Self> {
        let table = |list: &[f64]| {
            let mut cells = Block::try_zeros(CellType::Float64, list.len() as u64)?;
            cells.values_mut().copy_from_slice(list);
            Table::new(cells)
        };
        Ok(Self { description, lists: [table(&lists[0])?, table(&lists[1])?] })
    }

    /// Whether its [`Grid`] takes little time and memory.
    pub fn is_small(&self) -> bool {
        self.lists.iter().all(|list| list.len() <= 1 << 14)
    }

    fn grid(&self, usage: Usage) -> Result<Grid> {
        Grid::new(&self.description, self.lists.each_ref().map(|it| it.cells().values()), usage)
    }
}

pub(super) struct Mapping {
    /// The grids and the method, as bytes.
    key: Vec<u8>,
    pub method: Regridding,
    pub source: Grid,
    pub target: Grid,
    pub ground: Arc<Ground>,
    warp: Warp,
    /// Into how many parts each side of a large cell is cut, so that its outline can bend.
    pub parts: [usize; 2],
    /// How many degrees a cell of the result can reach beyond a curvilinear source.
    beyond: f64,
    footprint: OnceCell<Footprint>,
    meshes: RefCell<Cache<[i64; 2], Mesh>>,
    built_bytes: Cell<usize>,
}

/// Where the source lies among the cells of the result.
pub(super) struct Footprint {
    /// Points all over the source.
    landmarks: Vec<Point>,
    /// A wide box around them, unless some have no place.
    bounds: Option<[Point; 2]>,
}

impl Mapping {
    /// The mapping from the second grid to the first, which another band may have made already.
    pub fn shared(grids: &[PlannedGrid; 2], method: Regridding) -> Result<Rc<Self>> {
        let key = postcard::to_allocvec(&(grids, method));
        let key = key.map_err(|error| Error::Internal(error.to_string()))?;
        let known = IN_USE.with_borrow_mut(|mappings| {
            mappings.retain(|mapping| mapping.strong_count() > 0);
            mappings.iter().rev().filter_map(Weak::upgrade).find(|mapping| mapping.key == key)
        });
        if let Some(mapping) = known {
            return Ok(mapping);
        }
        let mapping = Rc::new(Self::new(key, grids, method)?);
        IN_USE.with_borrow_mut(|mappings| mappings.push(Rc::downgrade(&mapping)));
        LATEST.set(grids.iter().all(PlannedGrid::is_small).then(|| Rc::clone(&mapping)));
        Ok(mapping)
    }

    fn new(key: Vec<u8>, grids: &[PlannedGrid; 2], method: Regridding) -> Result<Self> {
        let by_area = method.is_by_area();
        let source = grids[0].grid(Usage { is_source: true, by_area })?;
        let target = grids[1].grid(Usage { is_source: false, by_area })?;
        let warp = Warp::between(&target, &source)?;

        let metres = target.metres().unwrap_or(0.0);
        let degrees = target.cell_size().map(|size| size * metres / METRES_PER_DEGREE);
        // Where sides stay straight, they only have to show which way round the globe they go.
        let are_straight = warp.is_identity() && source.is_upright() && target.is_upright();
        let longest_side = if are_straight { 30.0 } else { 1.001 };
        let parts = [0, 1].map(|i| {
            let most = (1024 / target.shape[i]).clamp(1, 128) as usize;
            let needs_parts = by_area && !(are_straight && target.turn.is_none());
            if needs_parts {
                ((degrees[i] / longest_side).ceil() as usize).clamp(1, most)
            } else {
                1
            }
        });
        let part = degrees[0] / parts[0] as f64 + degrees[1] / parts[1] as f64;
        Ok(Self {
            key,
            method,
            ground: Arc::new(Ground::of(&source, method)?),
            source,
            target,
            warp,
            parts,
            beyond: if by_area { 2.0 * part } else { 0.0 },
            footprint: OnceCell::new(),
            meshes: RefCell::new(Cache::new(CACHE_BYTES)),
            built_bytes: Cell::new(0),
        })
    }

    /// Turns offsets of the result into those of the source, exactly.
    pub fn exact(&self, mut points: Vec<Point>) -> Result<Vec<Point>> {
        for point in &mut points {
            *point = self.target.point(*point);
        }
        self.warp.apply(&mut points)?;
        for point in &mut points {
            *point = self.source.offsets(*point, self.beyond);
        }
        Ok(points)
    }

    /// The meshes of the blocks that some cells lie in.
    pub fn meshes(&self, rect: Rect) -> impl Iterator<Item = Result<Mesh>> {
        let [rows, columns] = rect.map(|span| span.lo / BLOCK..=span.hi / BLOCK);
        rows.flat_map(move |row| columns.clone().map(move |column| self.mesh([row, column])))
    }

    fn mesh(&self, block: [i64; 2]) -> Result<Mesh> {
        if let Some(mesh) = self.meshes.borrow_mut().get(&block) {
            return Ok(mesh);
        }
        let rect = [0, 1].map(|i| {
            let end = ((block[i] + 1) * BLOCK).min(self.target.shape[i] as i64);
            Span { lo: block[i] * BLOCK, hi: end - 1 }
        });
        let mesh = Arc::new(super::survey::patches(self, rect)?);
        let bytes = bytes_of(&mesh);
        self.meshes.borrow_mut().insert(block, Arc::clone(&mesh), bytes);
        self.built_bytes.set(self.built_bytes.get().saturating_add(bytes + 256));
        if self.built_bytes.get() > KEPT_BYTES {
            LATEST.with_borrow_mut(|latest| latest.take_if(|latest| latest.key == self.key));
        }
        Ok(mesh)
    }

    /// The cells of the source that some of the result need, or `all` if that is much work.
    pub fn quickly_beneath(&self, rect: Rect, all: Rect) -> Result<Option<Rect>> {
        const MOST_BLOCKS: i64 = 25;
        const MOST_BYTES: usize = 256 << 10;
        let blocks = rect.map(|span| span.hi / BLOCK - span.lo / BLOCK + 1);
        if blocks[0].saturating_mul(blocks[1]) > MOST_BLOCKS {
            return Ok(Some(all));
        }
        let mut hull = Hull::new(&self.ground);
        let mut bytes = 0;
        for mesh in self.meshes(rect) {
            let mesh = mesh?;
            bytes += bytes_of(&mesh);
            if bytes > MOST_BYTES {
                return Ok(Some(all));
            }
            hull.add_patches(&mesh, rect);
        }
        let unwrapped =
            |[rows, columns]: Rect| [rows, if all[1].contains(columns) { columns } else { all[1] }];
        Ok(hull.window().map(unwrapped))
    }

    /// Whether some cells, however many, are plainly far from the source.
    pub fn misses(&self, rect: Rect) -> Result<bool> {
        if !self.footprint()?.is_far_from(rect) {
            return Ok(false);
        }
        // A source that holds a pole of the projection reaches further than its landmarks show.
        let samples = self.exact(lattice(corners_of(rect), [8; 2]))?;
        Ok(samples.into_iter().all(|point| self.ground.cell_under(point).is_none()))
    }

    pub fn footprint(&self) -> Result<&Footprint> {
        if let Some(footprint) = self.footprint.get() {
            return Ok(footprint);
        }
        let footprint = self.find_footprint()?;
        Ok(self.footprint.get_or_init(|| footprint))
    }

    fn find_footprint(&self) -> Result<Footprint> {
        const STEPS: usize = 12;
        let target = &self.target;
        // Such a grid can have one place twice.
        let width = target.cell_size()[1] * target.shape[1] as f64;
        let repeats =
            target.is_curvilinear() || target.turn.is_some_and(|turn| width > 1.001 * turn);
        let Ok(warp) = Warp::between(&self.source, target) else {
            return Ok(Footprint { landmarks: Vec::new(), bounds: None });
        };
        let corners = [[-0.5; 2], self.source.shape.map(|len| len as f64 - 0.5)];
        let offsets = lattice(corners, [STEPS; 2]).into_iter();
        let mut landmarks: Vec<_> = offsets.map(|offsets| self.source.point(offsets)).collect();
        warp.apply(&mut landmarks)?;
        for point in &mut landmarks {
            *point = target.offsets(*point, 0.0);
        }
        let is_bounded = !repeats && landmarks.iter().all(|&point| is_somewhere(point));
        let bounds = is_bounded.then(|| {
            let [low, high] = super::patch::box_around(&landmarks);
            let margin = [0, 1].map(|i| (high[i] - low[i]) / 4.0 + 2.0);
            [[0, 1].map(|i| low[i] - margin[i]), [0, 1].map(|i| high[i] + margin[i])]
        });
        Ok(Footprint { landmarks, bounds })
    }
}

impl Footprint {
    pub fn is_far_from(&self, rect: Rect) -> bool {
        let [low, high] = corners_of(rect);
        self.bounds.is_some_and(|own| (0..2).any(|i| own[1][i] < low[i] || own[0][i] > high[i]))
    }

    pub fn has_landmark_in(&self, rect: Rect) -> bool {
        let [low, high] = corners_of(rect);
        self.landmarks.iter().any(|point| (0..2).all(|i| (low[i]..=high[i]).contains(&point[i])))
    }
}

fn bytes_of(mesh: &Mesh) -> usize {
    mesh.iter().map(Patch::bytes).sum()
}

impl fmt::Debug for Mapping {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Mapping").finish_non_exhaustive()
    }
}
