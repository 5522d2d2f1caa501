//! The components that have begun, and whose runs are not all known or not yet handed on.
//!
//! One row can begin millions of them, so none has an allocation of its own. All runs lie in one
//! list, in which each points to the one before it in its component.

use marray::{Error, Result, interrupt, memory};

use super::Component;
use crate::runs::{self, Run};

/// Ends a chain of links. The limit on runs keeps every index below it.
const NONE: u32 = u32::MAX;

struct RunLink {
    run: Run,
    previous: u32,
}

#[derive(Clone, Copy)]
struct Chain {
    label: i32,
    last: u32,
}

pub(super) struct OpenComponents {
    links: Vec<RunLink>,
    /// The chain of the links that can be used again.
    unused: u32,
    /// The links that are in use.
    held: usize,
    /// By label, which is also the order in which they begin.
    chains: Vec<Chain>,
    /// [`OpenComponents::take_ended`] has looked at the first `seen` chains, and moved those that
    /// go on to the first `kept` places.
    seen: usize,
    kept: usize,
}

impl OpenComponents {
    pub fn new() -> Self {
        Self { links: Vec::new(), unused: NONE, held: 0, chains: Vec::new(), seen: 0, kept: 0 }
    }

    /// Adds the runs of a row, once all that ended before it are taken.
    pub fn add_row(&mut self, row: impl ExactSizeIterator<Item = (Run, i32)>) -> Result<()> {
        self.chains.truncate(self.kept);
        self.seen = 0;
        self.kept = 0;
        self.held += row.len();
        runs::check_count(self.held)?;
        for (step, (run, label)) in row.enumerate() {
            interrupt::check_at(step)?;
            let chain = self.chain_of(label)?;
            let previous = self.chains[chain].last;
            self.chains[chain].last = self.store(RunLink { run, previous })?;
        }
        Ok(())
    }

    /// The component with the lowest label of those that have no run in `row`.
    pub fn take_ended(&mut self, row: i64) -> Result<Option<Component>> {
        while let Some(&chain) = self.chains.get(self.seen) {
            interrupt::check_at(self.seen)?;
            self.seen += 1;
            if self.links[chain.last as usize].run.row < row {
                return self.take(chain).map(Some);
            }
            self.chains[self.kept] = chain;
            self.kept += 1;
        }
        Ok(None)
    }

    fn chain_of(&mut self, label: i32) -> Result<usize> {
        if self.chains.last().is_none_or(|newest| newest.label < label) {
            memory::push(&mut self.chains, Chain { label, last: NONE })?;
            return Ok(self.chains.len() - 1);
        }
        let found = self.chains.binary_search_by_key(&label, |chain| chain.label);
        found.map_err(|_| Error::Internal("the mask changed between passes".into()))
    }

    fn store(&mut self, link: RunLink) -> Result<u32> {
        if self.unused == NONE {
            memory::push(&mut self.links, link)?;
            return Ok(self.links.len() as u32 - 1);
        }
        let index = self.unused;
        self.unused = std::mem::replace(&mut self.links[index as usize], link).previous;
        Ok(index)
    }

    fn take(&mut self, chain: Chain) -> Result<Component> {
        let mut runs = Vec::new();
        let mut index = chain.last;
        while index != NONE {
            let link = &mut self.links[index as usize];
            memory::push(&mut runs, link.run)?;
            let previous = std::mem::replace(&mut link.previous, self.unused);
            self.unused = index;
            index = previous;
        }
        runs.reverse();
        self.held -= runs.len();
        // The outline of one vast component needs the room.
        if self.held == 0 {
            self.links = Vec::new();
            self.unused = NONE;
        }
        Ok(Component { label: chain.label, runs })
    }
}
