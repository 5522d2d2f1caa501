//! Merges steps of a job that take less time as one.

use super::input::Input;
use super::program::{Root, Step};
use crate::cell::CellType;
use crate::kernels::widening;
use crate::op::Op;

/// Merges casts into the arithmetic that uses them, where there is a kernel for both.
pub(super) fn casts(steps: &mut [(Step, CellType)], roots: &[Root]) {
    let mut is_used = vec![false; steps.len()];
    for root in roots {
        if let Root::Step(step) = *root {
            is_used[step] = true;
        }
    }
    for index in (0..steps.len()).rev() {
        let (earlier, [(step, ty), ..]) = steps.split_at_mut(index) else { continue };
        let Step::Apply { op, kernel, args } = step else { continue };
        if !is_used[index] {
            *step = Step::Const(None);
            continue;
        }
        let before_cast = |arg: usize| match &earlier[arg].0 {
            Step::Apply { op: Op::Cast, args, .. } if earlier[arg].1 == *ty => Some(args[0]),
            _ => None,
        };
        if let [a, b] = args[..]
            && let Some((a, b)) = before_cast(a).zip(before_cast(b))
            && let Some(fused) = widening::kernel(*op, [earlier[a].1, earlier[b].1], *ty)
        {
            *kernel = Some(fused);
            args[0] = a;
            args[1] = b;
        }
        for &arg in args.iter() {
            is_used[arg] = true;
        }
    }
}

/// Turns a choice by position between two reads, which is what an assignment is, into a copy.
pub(super) fn patches(steps: &mut [(Step, CellType)], roots: &[Root]) {
    if !steps.iter().any(|step| matches!(step.0, Step::Input(Input::Inside(_)))) {
        return;
    }
    let mut uses = vec![0; steps.len()];
    for root in roots {
        if let Root::Step(step) = *root {
            uses[step] += 1;
        }
    }
    for (step, _) in steps.iter() {
        if let Step::Apply { args, .. } = step {
            for &arg in args.iter() {
                uses[arg] += 1;
            }
        }
    }
    for index in 0..steps.len() {
        let Step::Apply { op: Op::Where, args, .. } = &steps[index].0 else { continue };
        let inside = args[0];
        let branches = [args[1], args[2]];
        let Step::Input(Input::Inside(window)) = &steps[inside].0 else { continue };
        let is_free = |&arg: &usize| {
            uses[arg] == 1 && matches!(steps[arg].0, Step::Input(Input::Read { .. }))
        };
        if !branches.iter().all(is_free) {
            continue;
        }
        let window = window.clone();
        let mut take = |arg: usize| std::mem::replace(&mut steps[arg].0, Step::Const(None));
        uses[inside] -= 1;
        if uses[inside] == 0 {
            take(inside);
        }
        if let [Step::Input(over), Step::Input(under)] = branches.map(take) {
            let over = Box::new(over);
            let under = Box::new(under);
            steps[index].0 = Step::Input(Input::Patched { window, over, under });
        }
    }
}
