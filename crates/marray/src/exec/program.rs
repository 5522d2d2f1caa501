//! Runs all operations of one piece in a single pass, a cache-sized stretch at a time.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::faults;
use super::input::Input;
use crate::cell::{Block, CellType, Lane, Scalar};
use crate::domain::Region;
use crate::kernels::{Call, Kernel, nulls};
use crate::op::Op;
use crate::tile::Tile;
use crate::{Result, Simd, interrupt};

/// The cells of one stretch: few enough that a typical expression stays in the L1 cache.
const STRETCH: usize = 1024;
/// Long programs get shorter stretches, to keep their registers near this size.
const REGISTER_BYTES: usize = 4 << 20;
/// The slowest operations take 50 µs for a stretch.
const STEPS_PER_CHECK: usize = 512;
static ONES: [u8; STRETCH] = [1; STRETCH];

/// Everything needed to evaluate one piece.
pub(crate) struct Job {
    pub simd: Simd,
    pub region: Region,
    pub(super) steps: Vec<(Step, CellType)>,
    pub(super) roots: Vec<Root>,
    /// About the memory that running it takes.
    pub bytes: usize,
    /// The most cells to run at a time. Float condensers round once per stretch.
    pub(super) stretch: usize,
}

/// The stretch for a program of so many steps, some of which need a register of their own.
pub(super) fn stretch_for(steps: usize) -> usize {
    (REGISTER_BYTES / 8 / steps).clamp(64, STRETCH)
}

pub(super) enum Step {
    Const(Option<Scalar>),
    Input(Input),
    Apply { op: Op, kernel: Option<Kernel>, args: SmallVec<[usize; 3]> },
}

impl Step {
    /// The operation whose kernel computes the values of `op`, if they need one.
    pub fn kernel_op(op: Op) -> Option<Op> {
        match op {
            Op::IsNull => None,
            Op::Coalesce => Some(Op::Where),
            _ => Some(op),
        }
    }
}

#[derive(Clone)]
pub(super) enum Root {
    Uniform(Option<Scalar>),
    Kept(Tile),
    Step(usize),
}

/// The cells of one root over a piece.
pub(crate) enum Output {
    Uniform(Option<Scalar>),
    /// As given to `Resolved::keep`.
    Kept(Tile),
    Cells(Arc<Block>),
}

impl Output {
    pub(super) fn into_block(self, ty: CellType, cells: usize) -> Block {
        match self {
            Self::Cells(block) => Arc::unwrap_or_clone(block),
            Self::Uniform(value) => Block::filled(ty, cells, value),
            Self::Kept(_) => Block::filled(ty, cells, None),
        }
    }
}

/// Holds one step's cells for the current stretch.
pub(super) struct Register {
    cells: Held,
    /// The operation and its argument registers, for a step that computes.
    pub apply: Option<(Op, Option<Kernel>, SmallVec<[usize; 3]>)>,
    /// For each cell whose computation failed, 1 + the step at which it did, and 0 for the
    /// others. Empty if there is none. Such a cell counts as null until a result needs it.
    pub faults: Vec<u32>,
}

enum Held {
    /// The whole piece.
    Piece(Arc<Block>),
    /// One stretch. `valid` counts only while `has_nulls` is set.
    Stretch { values: Block, valid: Vec<u8>, has_nulls: bool },
}

impl Register {
    /// The cells of a stretch, unless it may have nulls. A failed cell counts as one.
    #[inline]
    fn plain(&self, range: &Range<usize>) -> Option<&[u8]> {
        let (block, start) = match &self.cells {
            Held::Piece(block) if block.valid.is_none() => (&**block, range.start),
            Held::Stretch { values, has_nulls: false, .. } => (values, 0),
            _ => return None,
        };
        let size = block.cell_type().size();
        Some(&block.bytes()[start * size..][..range.len() * size])
    }

    pub fn lane(&self, range: &Range<usize>) -> Lane<'_> {
        match &self.cells {
            Held::Piece(block) => block.lane().slice(range.clone()),
            Held::Stretch { values, valid, has_nulls } => {
                Lane { valid: has_nulls.then_some(valid), ..values.lane() }.slice(0..range.len())
            }
        }
    }
}

struct Program {
    simd: Simd,
    cells: usize,
    stretch: usize,
    registers: Vec<Register>,
    roots: Vec<Root>,
}

impl Job {
    /// Evaluates every root that is not uniform into a block.
    pub fn outputs(self) -> Result<Vec<Output>> {
        let mut program = self.load()?;
        let start = |root: &Root| match root {
            Root::Uniform(value) => Output::Uniform(*value),
            Root::Kept(tile) => Output::Kept(tile.clone()),
            Root::Step(step) => Output::Cells(match &program.registers[*step].cells {
                Held::Piece(block) => Arc::clone(block),
                Held::Stretch { values, .. } => {
                    Arc::new(Block::unwritten(values.cell_type(), program.cells))
                }
            }),
        };
        let mut outputs: Vec<Output> = program.roots.iter().map(start).collect();
        program.run(|root, start, lane| {
            // An operand that is a root itself is shared with its register, and complete.
            if let Output::Cells(block) = &mut outputs[root]
                && let Some(block) = Arc::get_mut(block)
            {
                block.write(start, lane);
            }
        })?;
        Ok(outputs)
    }

    /// Evaluates the only root, which has type `ty`.
    pub fn block(self, ty: CellType) -> Result<Block> {
        let cells = self.region.cells() as usize;
        Ok(self.outputs()?.pop().unwrap_or(Output::Uniform(None)).into_block(ty, cells))
    }

    /// Gives `visit` the cells of every root that is not uniform, without keeping them.
    pub fn stream(self, mut visit: impl FnMut(usize, Lane)) -> Result<()> {
        self.load()?.run(|root, _, lane| visit(root, lane))
    }

    /// The value of a root that is the same in every cell.
    pub fn uniform(&self, root: usize) -> Option<Option<Scalar>> {
        if let Root::Uniform(value) = self.roots[root] { Some(value) } else { None }
    }

    fn load(self) -> Result<Program> {
        let Self { simd, region, steps, roots, stretch, .. } = self;
        // A piece without steps is uniform, and may be of any size.
        let cells = if steps.is_empty() { 0 } else { region.cells() as usize };
        let stretch = stretch.min(cells).max(1);
        let register = |(step, ty): (Step, CellType)| {
            let stretch_of = |value: Option<Scalar>| Held::Stretch {
                values: Block::filled(ty, stretch, value.or(Some(Scalar::zero(ty)))),
                valid: vec![0; stretch],
                has_nulls: value.is_none(),
            };
            let (cells, apply) = match step {
                Step::Const(value) => (stretch_of(value), None),
                Step::Input(input) => {
                    interrupt::check()?;
                    (Held::Piece(input.build(simd, ty, &region)?), None)
                }
                Step::Apply { op, kernel, args } => (stretch_of(None), Some((op, kernel, args))),
            };
            Ok(Register { cells, apply, faults: Vec::new() })
        };
        let registers = steps.into_iter().map(register).collect::<Result<_>>()?;
        Ok(Program { simd, cells, stretch, registers, roots })
    }
}

impl Program {
    fn run(&mut self, mut visit: impl FnMut(usize, usize, Lane)) -> Result<()> {
        let mut scratch = [0; STRETCH];
        let stretches_per_check = (STEPS_PER_CHECK / self.registers.len().max(1)).max(1);
        for (number, start) in (0..self.cells).step_by(self.stretch).enumerate() {
            if (number + 1) % stretches_per_check == 0 {
                interrupt::check()?;
            }
            let range = start..self.cells.min(start + self.stretch);
            for step in 0..self.registers.len() {
                let (earlier, rest) = self.registers.split_at_mut(step);
                execute(self.simd, earlier, &mut rest[0], &range, &mut scratch);
            }
            for (index, root) in self.roots.iter().enumerate() {
                if let Root::Step(step) = *root {
                    faults::raise(&self.registers, step, &range)?;
                    visit(index, start, self.registers[step].lane(&range));
                }
            }
        }
        Ok(())
    }
}

fn execute(
    simd: Simd,
    earlier: &[Register],
    this: &mut Register,
    range: &Range<usize>,
    scratch: &mut [u8],
) {
    let Register {
        cells: Held::Stretch { values, valid, has_nulls },
        apply: Some((op, kernel, args)),
        faults,
    } = this
    else {
        return;
    };
    let len = range.len();
    let ty = values.cell_type();
    let out = &mut values.bytes_mut()[..len * ty.size()];
    let valid = &mut valid[..len];
    let scratch = &mut scratch[..len];
    let ones = &ONES[..len];
    let mut plain: [&[u8]; 3] = [&[]; 3];
    if let Some(kernel) = kernel.filter(|_| *op != Op::Coalesce)
        && (plain.iter_mut().zip(args.iter()))
            .all(|(bytes, &arg)| earlier[arg].plain(range).map(|cells| *bytes = cells).is_some())
    {
        // The usual case has no nulls. If a cell fails, the stretch is run again below.
        let checked = kernel(Call { simd, args: plain, out, failed: scratch });
        if !(checked && nulls::any(simd, scratch)) {
            faults.clear();
            *has_nulls = false;
            return;
        }
    }
    let lanes: SmallVec<[Lane; 3]> = args.iter().map(|&arg| earlier[arg].lane(range)).collect();
    let mask = |position: usize| lanes[position].valid.unwrap_or(ones);

    let bytes = match op {
        Op::Coalesce => [mask(0), lanes[0].bytes, lanes[1].bytes],
        _ => std::array::from_fn(|i| lanes.get(i).map_or(&[][..], |lane| lane.bytes)),
    };
    let checked =
        kernel.is_some_and(|kernel| kernel(Call { simd, args: bytes, out, failed: scratch }));

    *has_nulls = lanes.iter().any(|lane| lane.valid.is_some());
    match op {
        Op::IsNull => {
            nulls::invert(simd, out, mask(0));
            *has_nulls = false;
        }
        _ if !*has_nulls => {}
        Op::Coalesce => {
            valid.copy_from_slice(mask(0));
            nulls::unite(simd, valid, mask(1));
            *has_nulls = lanes.iter().all(|lane| lane.valid.is_some());
        }
        Op::Where => {
            nulls::select(simd, valid, lanes[0].bytes, mask(1), mask(2));
            nulls::intersect(simd, valid, mask(0));
        }
        _ => {
            valid.copy_from_slice(mask(0));
            lanes[1..]
                .iter()
                .flat_map(|lane| lane.valid)
                .for_each(|mask| nulls::intersect(simd, valid, mask));
            if matches!(op, Op::And | Op::Or) && ty == CellType::Bool {
                // One side can settle the result although the other is null.
                let decisive = u8::from(*op == Op::Or);
                scratch.fill(0);
                for &lane in lanes.iter() {
                    nulls::settle(simd, scratch, lane, ones, decisive);
                }
                nulls::logic(simd, out, scratch, decisive);
                nulls::unite(simd, valid, scratch);
            }
        }
    }

    if checked && *has_nulls {
        nulls::intersect(simd, scratch, valid);
    }
    let failed = (checked && nulls::any(simd, scratch)).then_some(&*scratch);
    faults.clear();
    if failed.is_some() || args.iter().any(|&arg| !earlier[arg].faults.is_empty()) {
        if !std::mem::replace(has_nulls, true) {
            valid.fill(1);
        }
        let inherited: SmallVec<[&[u32]; 3]> =
            args.iter().map(|&arg| &earlier[arg].faults[..]).collect();
        let own = failed.map(|failed| (failed, earlier.len() as u32 + 1));
        faults::track(*op, &lanes, &inherited, own, valid, faults);
    }
}
