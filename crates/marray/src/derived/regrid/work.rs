//! Cuts a tile into parts whose windows fit in memory, and fetches those.

use std::sync::Arc;

use super::areas::Tally;
use super::canvas::Canvas;
use super::mapping::Mesh;
use super::patch::{Centre, Places, Polygon, Rect, box_around};
use super::points::{Blend, Float, Plane, under_kernel};
use super::window::{Ground, Hull, Sheet};
use super::{Regrid, Regridding};
use crate::Result;
use crate::cell::{Block, CellType, Scalar};
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::{Scanner, Source};
use crate::tile::Deferred;
use crate::tiling::Tiling;

/// A window of this many cells is never too large, nor too wasteful.
const SMALL_WINDOW: u64 = 1 << 16;

/// The making of one tile.
pub(super) struct Work<'a> {
    regrid: &'a Regrid,
    source: Source<'a>,
    ground: Arc<Ground>,
    meshes: Vec<Mesh>,
    /// The most input cells that a part may read.
    budget: u64,
}

/// The cells of a window, yet to be decoded.
struct Fetched {
    cells: Deferred,
    sheet: Sheet,
    /// The steps along each axis of the cells.
    strides: Vec<usize>,
}

impl<'a> Work<'a> {
    pub fn new(
        regrid: &'a Regrid,
        source: Source<'a>,
        frame: &Region,
        memory: usize,
    ) -> Result<Self> {
        let mapping = regrid.mapping()?;
        let meshes = mapping.meshes(regrid.rect(&source, frame)).collect::<Result<_>>()?;
        // A window is held as tiles, as a block and after a cast, within a quarter of the memory.
        let budget = (memory as u64 / 96).clamp(SMALL_WINDOW, 1 << 20);
        Ok(Self { regrid, source, ground: Arc::clone(&mapping.ground), meshes, budget })
    }

    fn window(&self, part: &Region) -> Option<Rect> {
        let mut hull = Hull::new(&self.ground);
        for mesh in &self.meshes {
            hull.add_patches(mesh, self.regrid.rect(&self.source, part));
        }
        hull.window()
    }

    /// The axis across which a part is to be halved, if it reads too much.
    pub fn axis_to_cut(&self, part: &Region) -> Option<usize> {
        crate::interrupt::poll();
        let axes = self.regrid.axes[1];
        let window = cells_in(self.window(part)?);
        let own = cells_in(axes.map(|axis| part[axis]));
        // Points that lie far apart are not worth the tiles between them.
        let is_sparse =
            self.ground.method == Regridding::Nearest && window > SMALL_WINDOW.max(64 * own);
        if !is_sparse && window.saturating_mul(part.cells() / own) <= self.budget {
            return None;
        }
        let is_horizontal_first = window > self.budget / 2 || is_sparse;
        let long = (0..part.len()).filter(|&axis| part[axis].extent() > 1);
        long.max_by_key(|axis| (axes.contains(axis) == is_horizontal_first, part[*axis].extent()))
    }

    pub fn prepare(&self, scanner: &mut Scanner, part: &Region) -> Result<Deferred> {
        let ty = self.source.ty;
        let len = part.cells() as usize;
        let Some(window) = self.window(part) else {
            return Ok(Deferred::done(Block::filled(ty, len, None)));
        };
        if cells_in(window) > self.budget {
            return Ok(Deferred::done(Block::filled(ty, 1, self.stream(scanner, part)?)));
        }
        let Fetched { cells, sheet, strides: from } = self.fetch(scanner, part, window)?;
        let to = strides_of(part);
        let axes = self.regrid.axes[1];
        let rect = self.regrid.rect(&self.source, part);
        let part = part.clone();
        let ground = Arc::clone(&self.ground);
        let meshes = self.meshes.clone();
        let bytes = cells.bytes + len * (ty.size() + 1);
        let run = move || {
            let mut planes = vec![[0, 0]];
            for axis in (0..part.len()).filter(|axis| !axes.contains(axis)) {
                let steps = [from[axis], to[axis]];
                let along = |start: [usize; 2]| {
                    let offsets = 0..part[axis].extent() as usize;
                    offsets.map(move |offset| [0, 1].map(|i| start[i] + offset * steps[i]))
                };
                planes = planes.into_iter().flat_map(along).collect();
            }
            let mut canvas = Canvas {
                ground: &ground,
                input: &(cells.run)()?,
                sheet,
                rect,
                strides: axes.map(|axis| to[axis]),
                planes: &planes,
                output: Block::filled(ty, len, None),
            };
            for patch in meshes.iter().flat_map(|mesh| mesh.iter()) {
                canvas.paint(patch)?;
            }
            let mut output = canvas.output;
            output.valid.take_if(|valid| !valid.contains(&0));
            Ok(output)
        };
        Ok(Deferred { bytes, run: Box::new(run) })
    }

    /// Fetches a window for each plane of a part. One across the seam is joined from two.
    fn fetch(&self, scanner: &mut Scanner, part: &Region, window: Rect) -> Result<Fetched> {
        let [rows, columns] = window;
        let period = self.ground.shape[1];
        let region = |columns: Span| self.regrid.input_region(&self.source, part, [rows, columns]);
        let whole = region(columns);
        let strides = strides_of(&whole);
        let sheet = Sheet {
            window,
            strides: self.regrid.axes[0].map(|axis| strides[axis]),
            period: self.ground.wraps.then_some(period),
        };
        let input = self.source.input();
        if columns.hi < period {
            return Ok(Fetched { cells: scanner.defer(input, &whole, Ok)?, sheet, strides });
        }
        let before = region(Span { hi: period - 1, ..columns });
        let beyond = region(Span { lo: period, ..columns });
        let first = scanner.defer(input, &before, Ok)?;
        let second = scanner.defer(input, &region(Span { lo: 0, hi: columns.hi - period }), Ok)?;
        let ty = scanner.graph.ty(input);
        let bytes = first.bytes + second.bytes + whole.cells() as usize * ty.size();
        let run = move || {
            let mut joined = Block::zeros(ty, whole.cells() as usize);
            joined.copy_from(&whole, &(first.run)()?, &before, &before);
            joined.copy_from(&whole, &(second.run)()?, &beyond, &beyond);
            Ok(joined)
        };
        Ok(Fetched { cells: Deferred { bytes, run: Box::new(run) }, sheet, strides })
    }

    /// The value of one cell that has too much beneath it to hold. The input passes by in the same
    /// order as it would in memory, so the result is the same to the bit.
    fn stream(&self, scanner: &mut Scanner, part: &Region) -> Result<Option<Scalar>> {
        let rect = self.regrid.rect(&self.source, part);
        let mut patches = self.meshes.iter().flat_map(|mesh| mesh.iter());
        let Some(patch) = patches.find(|patch| patch.within(rect).is_some()) else {
            return Ok(None);
        };
        let [row, column] = rect.map(|span| span.lo as f64);
        let index = patch.indexes(rect[0].lo, rect[1]).start;
        let centre = match &patch.places {
            Places::Outlines(outlines) => {
                return self.stream_areas(scanner, part, &outlines[index]);
            }
            Places::Smooth(smooth) if self.ground.method.is_by_area() => {
                let mut quad = Polygon::from([[0.0; 2]; 4]);
                smooth.fill_row([row - 0.5, column - 0.5], &mut quad[..2]);
                smooth.fill_row([row + 0.5, column - 0.5], &mut quad[2..]);
                quad.swap(2, 3);
                return self.stream_areas(scanner, part, &[quad]);
            }
            Places::Smooth(smooth) => {
                let mut at = [[0.0; 2]];
                smooth.fill_row([row, column], &mut at);
                Centre { at: at[0], widening: smooth.widening }
            }
            Places::Centres(centres) => centres[index],
        };
        match scanner.graph.ty(self.source.input()) {
            CellType::Float32 => self.stream_kernel::<f32>(scanner, part, centre),
            _ => self.stream_kernel::<f64>(scanner, part, centre),
        }
    }

    fn stream_areas(
        &self,
        scanner: &mut Scanner,
        part: &Region,
        polygons: &[Polygon],
    ) -> Result<Option<Scalar>> {
        let mut tally = Tally::default();
        for polygon in polygons {
            let Some(cells) = self.ground.covered_by(box_around(polygon)) else { continue };
            self.each_slab(scanner, part, cells, |block, sheet, slab| {
                tally.add(&self.ground, (block, &sheet, 0), polygon, slab)
            })?;
        }
        Ok(tally.take(self.ground.method))
    }

    fn stream_kernel<T: Float>(
        &self,
        scanner: &mut Scanner,
        part: &Region,
        centre: Centre,
    ) -> Result<Option<Scalar>> {
        let ground = &*self.ground;
        let Some(cells) = under_kernel(ground, centre) else { return Ok(None) };
        let mut blend = Blend::default();
        let mut has_value = false;
        self.each_slab(scanner, part, cells, |block, sheet, slab| {
            let values = block.values::<T>();
            let plane = Plane { ground, sheet, values, valid: block.valid.as_deref() };
            has_value |= plane.has_value_under(centre.at);
            plane.blend(centre, slab, &mut blend)
        })?;
        Ok(blend.take().filter(|_| has_value).map(Scalar::Float))
    }

    fn each_slab(
        &self,
        scanner: &mut Scanner,
        part: &Region,
        cells: Rect,
        mut visit: impl FnMut(&Block, Sheet, Rect) -> Result<()>,
    ) -> Result<()> {
        for slab in Tiling::slabs(&cells.into_iter().collect(), self.budget) {
            crate::interrupt::check()?;
            let slab = [slab[0], slab[1]];
            let fetched = self.fetch(scanner, part, self.ground.once(slab))?;
            visit(&(fetched.cells.run)()?, fetched.sheet, slab)?;
        }
        Ok(())
    }
}

fn cells_in([rows, columns]: Rect) -> u64 {
    rows.extent().saturating_mul(columns.extent())
}

fn strides_of(region: &Region) -> Vec<usize> {
    Placement::within(region, region).strides.iter().map(|&stride| stride as usize).collect()
}
