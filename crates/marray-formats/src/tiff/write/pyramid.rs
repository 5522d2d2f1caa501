//! Makes the overviews of an image while it is read, each half as large as the one before.
//!
//! Every level is cut into windows of one shape. A window of an overview is put together from the
//! four below it, depth first. So each cell is read once, and each level has one window in memory.

use std::collections::HashMap;

use marray::domain::{Region, Span};
use marray::{Error, Result};

use super::halve::{Halving, Resampling};
use super::plan::Plan;
use super::stack::{Window, bounds_of};
use super::tiles::TileEncoder;
use crate::input::InputArray;
use crate::lattice::Lattice;
use crate::pixels;

/// Enough to bring any image down to one pixel.
const MOST_OVERVIEWS: u64 = 31;
const METHODS: [(&str, Resampling); 3] = [
    ("average", Resampling::Average),
    ("nearest", Resampling::Nearest),
    ("mode", Resampling::Mode),
];
/// The axes of a window that are halved.
const PLANE: [usize; 2] = [1, 2];

pub struct Pyramid<'a> {
    plan: &'a Plan,
    resampling: Resampling,
    /// The rows and columns of each level, from the full size.
    shapes: Vec<[u64; 2]>,
    windows: Lattice,
    /// The last rows and columns of windows, until the window after them takes them.
    edges: HashMap<EdgeKey, Window>,
}

/// The window that needs an edge.
#[derive(PartialEq, Eq, Hash)]
struct EdgeKey {
    level: usize,
    /// Its first row and column.
    corner: [i64; 2],
    /// The axis along which the edge lies before it.
    axis: usize,
}

impl<'a> Pyramid<'a> {
    pub fn new(input: &InputArray, plan: &'a Plan) -> Result<Self> {
        let asked = input.options.within("overviews", 0..=MOST_OVERVIEWS)?;
        let [_, rows, columns] = plan.stack.shape;
        let mut shape = [rows, columns];
        let mut shapes = vec![shape];
        let smallest = if asked.is_some() { [1, 1] } else { plan.tile };
        for _ in 0..asked.unwrap_or(MOST_OVERVIEWS) {
            if shape[0] <= smallest[0] && shape[1] <= smallest[1] {
                break;
            }
            shape = shape.map(|extent| extent.div_ceil(2));
            shapes.push(shape);
        }
        let windows = plan.stack.windows(input, plan.tile, plan.pixel_bytes());
        let resampling = resampling(input, plan)?;
        Ok(Self { plan, resampling, shapes, windows, edges: HashMap::new() })
    }

    pub fn shapes(&self) -> impl Iterator<Item = [u64; 2]> {
        self.shapes.iter().copied()
    }

    /// Gives the encoder all windows of all levels.
    pub fn build(mut self, input: &mut InputArray, encoder: &mut TileEncoder) -> Result<()> {
        let top = self.shapes.len() - 1;
        for region in self.windows.parts(&self.bounds(top)) {
            let window = self.window(top, region, input, encoder)?;
            encoder.push(top, window)?;
        }
        Ok(())
    }

    fn bounds(&self, level: usize) -> Region {
        let [rows, columns] = self.shapes[level];
        bounds_of([1, rows, columns])
    }

    /// Makes a window. The encoder gets all those below it on the way.
    fn window(
        &mut self,
        level: usize,
        region: Region,
        input: &mut InputArray,
        encoder: &mut TileEncoder,
    ) -> Result<Window> {
        let Plan { stack, ty, bands, .. } = *self.plan;
        let Some(below) = level.checked_sub(1) else { return stack.read(input, &region, ty) };
        let mut covered = self.bounds(below);
        for axis in PLANE {
            let hi = covered[axis].hi.min(2 * region[axis].hi + 1);
            covered[axis] = Span { lo: 2 * region[axis].lo, hi };
        }
        let mut window = Window::zeros(region, ty.lane(), bands * ty.lanes())?;
        for part in self.windows.parts(&covered) {
            let finer = self.window(below, part, input, encoder)?;
            window.paste(&self.halved(below, &finer)?);
            encoder.push(below, finer)?;
        }
        Ok(window)
    }

    fn halved(&mut self, level: usize, window: &Window) -> Result<Window> {
        let halving = Halving::new(self.shapes[level], &window.region);
        let widened = self.with_edges(level, window)?;
        let source = widened.as_ref().unwrap_or(window);
        self.keep_edges(level, &window.region, source)?;
        halving.apply(source, self.resampling, self.plan.filler.value())
    }

    /// Along an axis with an odd number of pixels, those of the overview cover a little less than
    /// two. They then reach into the last row or column of the window before.
    fn is_odd(&self, level: usize, axis: usize) -> bool {
        self.shapes[level][axis - 1] % 2 == 1
    }

    /// The window with the edges that were kept for it, if there are any.
    fn with_edges(&mut self, level: usize, window: &Window) -> Result<Option<Window>> {
        let mut region = window.region.clone();
        let corner = PLANE.map(|axis| region[axis].lo);
        let mut edges = Vec::new();
        for axis in PLANE {
            if let Some(edge) = self.edges.remove(&EdgeKey { level, corner, axis }) {
                region[axis].lo -= 1;
                edges.push(edge);
            }
        }
        if edges.is_empty() {
            return Ok(None);
        }
        let mut widened = window.framed(region)?;
        edges.iter().for_each(|edge| widened.paste(edge));
        Ok(Some(widened))
    }

    /// `source` is the window over `region` with its own edges, which give the next their corner.
    fn keep_edges(&mut self, level: usize, region: &Region, source: &Window) -> Result<()> {
        for axis in PLANE {
            let last = region[axis].hi;
            if self.is_odd(level, axis) && last < self.bounds(level)[axis].hi {
                let mut edge = source.region.clone();
                edge[axis] = Span::point(last);
                let corner =
                    PLANE.map(|each| if each == axis { last + 1 } else { region[each].lo });
                self.edges.insert(EdgeKey { level, corner, axis }, source.framed(edge)?);
            }
        }
        Ok(())
    }
}

fn resampling(input: &InputArray, plan: &Plan) -> Result<Resampling> {
    let has_palette = pixels::palette(input.schema).is_some();
    let refusal = |why: &str| Err(Error::Argument(format!("option \"resampling\" {why}")));
    match input.options.choice("resampling", &METHODS)? {
        Some(Resampling::Average) if has_palette => {
            refusal("cannot average the numbers of a palette: use \"nearest\" or \"mode\"")
        }
        Some(Resampling::Mode) if plan.ty.is_complex() => {
            refusal("cannot take the mode of complex cells: use \"nearest\" or \"average\"")
        }
        Some(chosen) => Ok(chosen),
        None if has_palette => Ok(Resampling::Nearest),
        None => Ok(Resampling::Average),
    }
}
