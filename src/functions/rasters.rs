//! Tables of PostGIS rasters. The way from them, `md_from_rasters`, is written in SQL.

use marray::domain::Window;
use marray::{Env, Result};
use marray_formats::Rasters;

use crate::call::{Call, Returned, RowStream, export};

export! {
    fn md_to_rasters(call) -> Returned {
        Rasters::resume(call)
    }
}

impl RowStream for Rasters {
    type Row = (Window, Box<[u8]>);

    fn start(call: &Call) -> Result<Self> {
        Self::new(call.arg(0)?, call.arg(1)?)
    }

    fn next_row(&mut self, env: &Env) -> Result<Option<Self::Row>> {
        let tile = self.next_tile(env)?;
        Ok(tile.map(|(domain, bytes)| (Window::clone(&domain), bytes.into())))
    }
}
