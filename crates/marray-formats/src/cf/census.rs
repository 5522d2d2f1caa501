//! What values the integer cells of a band have, as far as a writer must know.
//!
//! Readers take some value for missing even if a file declares none. If a real cell has it, the
//! file must declare another, which no cell has.

use marray::cell::{Block, CellType, Native, Scalar};
use marray::with_native;

/// Where a spare integer of 64 bits is sought. Readers compare those as floats, which blur all that
/// lie near the type's ends.
const EXACT_IN_FLOAT: i128 = 999_999_999_999_000;

/// It is empty for floats.
pub struct Census {
    ty: CellType,
    range: Option<(i128, i128)>,
    /// The first has the end of the type at which NetCDF's default fill values lie, and the last
    /// the candidates for a spare value.
    windows: Vec<Window>,
}

/// Which of a run of values have been seen.
struct Window {
    first: i128,
    /// A bit for each.
    seen: Vec<u64>,
}

impl Window {
    fn new(first: i128, len: usize) -> Self {
        Self { first, seen: vec![0; len / 64] }
    }

    fn place(&self, value: i128) -> Option<usize> {
        usize::try_from(value - self.first).ok().filter(|&place| place < 64 * self.seen.len())
    }

    fn has(&self, value: i128) -> Option<bool> {
        self.place(value).map(|place| self.seen[place / 64] >> (place % 64) & 1 == 1)
    }
}

impl Census {
    pub fn new(ty: CellType) -> Self {
        let mut windows = Vec::new();
        if let Some((least, greatest)) = ty.range().filter(|_| ty != CellType::Bool) {
            let len = if ty.size() == 2 { 1 << 16 } else { 256 };
            let first = if ty.is_unsigned() { greatest + 1 - len as i128 } else { least };
            windows.push(Window::new(first, len));
            windows.extend((ty.size() == 8).then(|| Window::new(EXACT_IN_FLOAT, len)));
        }
        Self { ty, range: None, windows }
    }

    /// Takes in a block without nulls. Cells that equal `nodata` do not count for the range.
    pub fn add(&mut self, block: &Block, nodata: Option<Scalar>) {
        if self.windows.is_empty() {
            return;
        }
        with_native!(block.cell_type(), T => self.add_cells::<T>(block.values(), nodata));
    }

    fn add_cells<T: Native>(&mut self, cells: &[T], nodata: Option<Scalar>) {
        let whole = |cell: T| match cell.to_scalar() {
            Scalar::Int(value) => value,
            Scalar::Float(_) => 0,
        };
        for window in &mut self.windows {
            for &cell in cells {
                if let Some(place) = window.place(whole(cell)) {
                    window.seen[place / 64] |= 1 << (place % 64);
                }
            }
        }
        let nodata = nodata.map(T::from_scalar);
        let mut least = T::GREATEST;
        let mut greatest = T::LEAST;
        for &cell in cells.iter().filter(|&&cell| Some(cell) != nodata) {
            least = least.least(cell);
            greatest = greatest.greatest(cell);
        }
        if least <= greatest {
            self.range = Some(spanning(self.range, whole(least)));
            self.range = Some(spanning(self.range, whole(greatest)));
        }
    }

    /// The least and the greatest of the cells and `more`.
    pub fn range(&self, more: Option<Scalar>) -> (i128, i128) {
        match more {
            Some(Scalar::Int(value)) => spanning(self.range, value),
            _ => self.range.unwrap_or_default(),
        }
    }

    /// False only if no cell has the value.
    pub fn may_have(&self, value: i128) -> bool {
        let in_range = self.range.is_some_and(|(least, most)| (least..=most).contains(&value));
        self.windows.iter().find_map(|window| window.has(value)).unwrap_or(in_range)
    }

    /// A value that no cell has, if one is known.
    pub fn spare(&self) -> Option<Scalar> {
        let window = self.windows.last()?;
        let mut values = window.first..window.first + 64 * window.seen.len() as i128;
        let is_spare = |value: &i128| window.has(*value) == Some(false);
        let found =
            if self.ty.is_unsigned() { values.rfind(is_spare) } else { values.find(is_spare) };
        found.map(Scalar::Int)
    }
}

fn spanning(range: Option<(i128, i128)>, value: i128) -> (i128, i128) {
    range.map_or((value, value), |(least, greatest)| (least.min(value), greatest.max(value)))
}
