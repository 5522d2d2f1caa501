//! Divides objects that overlap each other among leaves that do not.

use super::Entry;
use super::node::MAX_CHILDREN;
use super::partition::{Cut, divide};
use crate::{Result, interrupt, limits};

/// Groups with disjoint bounding boxes, each of at most `fanout` objects or parts of them, unless
/// they share a point.
pub(super) fn group(objects: Vec<Entry>, fanout: usize) -> Result<Vec<Vec<Entry>>> {
    let mut groups = Vec::new();
    let mut stack = vec![objects];
    while let Some(objects) = stack.pop() {
        interrupt::check()?;
        if objects.len() > fanout
            && let Some(cut) = choose(&objects, fanout)
        {
            let (below, above) = divide(objects, cut)?;
            stack.extend([above, below]);
        } else if !objects.is_empty() {
            limits::check(
                "number of objects at one point",
                objects.len() as u128,
                MAX_CHILDREN as u64,
            )?;
            groups.push(objects);
        }
    }
    Ok(groups)
}

/// Of the cuts that are balanced enough, the one that leaves the fewest leaves to fill, and then
/// clips the fewest objects. It has a whole object on each side, or else there is none.
fn choose(objects: &[Entry], fanout: usize) -> Option<Cut> {
    let count = objects.len();
    let mut best = None;
    for axis in 0..objects[0].key.len() {
        let [mut starts, mut ends] = [Vec::new(), Vec::new()];
        for object in objects {
            starts.push(object.key[axis].lo);
            ends.push(object.key[axis].hi);
        }
        starts.sort_unstable();
        ends.sort_unstable();
        // Each further cut will clip about as many as one in the middle does.
        let middle = starts[count / 2];
        let density =
            starts.partition_point(|&lo| lo < middle) - ends.partition_point(|&hi| hi < middle);
        let room = fanout.saturating_sub(density).max(1);
        let leaves = |objects: usize| objects.saturating_sub(fanout).div_ceil(room) + 1;

        let mut ended = 0;
        for (below, &at) in starts.iter().enumerate().skip(1) {
            ended += ends[ended..].iter().take_while(|&&hi| hi < at).count();
            if ended == 0 || starts[below - 1] == at {
                continue;
            }
            let above = count - ended;
            let imbalance = below.abs_diff(above);
            let score = (
                imbalance / (count / 2 + 1),
                leaves(below) + leaves(above),
                below - ended,
                imbalance,
            );
            if best.is_none_or(|(best, _)| score < best) {
                best = Some((score, Cut { axis, at }));
            }
        }
    }
    best.map(|(_, cut)| cut)
}
