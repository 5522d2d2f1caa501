//! Reads and deletes the blobs of a side table, where each is split into rows that fit a page.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use marray::store::{ArrayId, BlobKind, RecentNodes, RecentTiles, Store};
use marray::tile::Fetch;
use marray::{Result, memory};
use pgrx::pg_sys::{ItemPointerData, Oid};

use super::opened::{self, Opened};
use super::parts::{BUCKET, CHUNK_TIDS, ID, PART, PART_BYTES, TID, TileParts};
use super::{Home, Spool, recent, stats};
use crate::pg::{self, Key, Lender, Scan, Snapshot, state};

/// Where the rows of one array are, by tid and part.
type Ctids = BTreeMap<(u64, i32), ItemPointerData>;

/// Reads and deletes tiles. Making one costs nothing: each side table is opened on first use.
pub struct TileTable<'s> {
    snapshot: Snapshot<'s>,
    /// It comes first, so that its pins end before the tables are closed.
    sharing: Option<Sharing>,
    /// By OID, or 0 for the shared one.
    opened: RefCell<BTreeMap<u32, Rc<Opened>>>,
    /// What `read_unindexed` has found.
    unindexed: RefCell<BTreeMap<ArrayId, Ctids>>,
}

/// What a query shares with its workers, and with later calls. A check reads everything anew.
struct Sharing {
    lender: Lender,
    nodes: Rc<RecentNodes>,
    tile_bytes: usize,
    tiles: OnceCell<Option<Rc<RecentTiles>>>,
}

impl<'s> TileTable<'s> {
    /// Tiles never change, so whoever holds a header may read them without regard to snapshots.
    pub fn new() -> Self {
        Self::seen_by(Snapshot::Toast)
    }

    /// For those who must know whether a tile is still there, and not only its bytes.
    pub fn seen_by(snapshot: Snapshot<'s>) -> Self {
        Self { snapshot, opened: RefCell::default(), unindexed: RefCell::default(), sharing: None }
    }

    /// As [`TileTable::new`], and shares up to `tile_bytes` with the statement's other calls.
    pub fn sharing(tile_bytes: usize) -> Self {
        let lender = Lender::new();
        let nodes = recent::nodes();
        let tiles = OnceCell::new();
        Self { sharing: Some(Sharing { lender, nodes, tile_bytes, tiles }), ..Self::new() }
    }

    /// Whether any part of a tile or node is in sight.
    pub fn contains(&self, array: ArrayId, tid: u64) -> bool {
        let Some(opened) = self.open_for(array) else { return false };
        let keys = [Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)];
        self.scan(&opened, keys).next_row().is_some()
    }

    /// Whether one part of a blob is in sight.
    pub fn has_row(&self, array: ArrayId, tid: u64, part: i32) -> bool {
        let Some(opened) = self.open_for(array) else { return false };
        let keys =
            [Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64), Key::integer(PART, part)];
        self.scan(&opened, keys).next_row().is_some()
    }

    /// Whether any blob of an array is in sight.
    pub fn has_any(&self, array: ArrayId) -> bool {
        let Some(opened) = self.open_for(array) else { return false };
        self.scan(&opened, [Key::uuid(ID, &array.0)]).next_row().is_some()
    }

    /// Visits the tid of every blob of an array, in order.
    pub fn each(&self, array: ArrayId, visit: impl FnMut(u64)) {
        self.each_from(array, 0, visit);
    }

    /// The tids of the chunks of an array's header.
    pub fn chunks(&self, array: ArrayId) -> Vec<u64> {
        let mut tids = Vec::new();
        if Home::of(array) != Home::Shared {
            self.each_from(array, CHUNK_TIDS, |tid| tids.push(tid));
        }
        tids
    }

    fn each_from(&self, array: ArrayId, first: u64, mut visit: impl FnMut(u64)) {
        let Some(opened) = self.open_for(array) else { return };
        let keys = [Key::uuid(ID, &array.0), Key::bigint_from(TID, first as i64)];
        let mut scan = self.scan(&opened, keys);
        let mut last = None;
        while let Some(row) = scan.next_row() {
            let tid = row.scalar(TID) as u64;
            // A blob has a row for each of its parts, and is visited at the first.
            if last.replace(tid) != Some(tid) {
                visit(tid);
            }
        }
    }

    /// The bytes of all blobs of an array.
    pub fn size_of(&self, array: ArrayId) -> u64 {
        let Some(opened) = self.open_for(array) else { return 0 };
        let mut scan = self.scan(&opened, [Key::uuid(ID, &array.0)]);
        let mut size = 0;
        while let Some(row) = scan.next_row() {
            size += row.bytes(BUCKET).len() as u64;
        }
        size
    }

    /// Visits each array that has a blob in a side table, without reading through the others.
    pub fn each_array(&self, side_table: Oid, mut visit: impl FnMut(ArrayId)) {
        let Some(opened) = Opened::new(side_table) else { return };
        let first_id = |mut scan: Scan| scan.next_row().map(|row| row.uuid(ID));
        let mut next = first_id(self.scan(&opened, []));
        while let Some(id) = next {
            visit(ArrayId(id));
            next = first_id(self.scan(&opened, [Key::uuid_above(ID, &id)]));
        }
    }

    fn scan<'a, const N: usize>(&'a self, opened: &'a Opened, keys: [Key<'a>; N]) -> Scan<'a> {
        if opened.is_shared {
            pg::follow_rebuilds(&opened.index);
        }
        Scan::index(&opened.table, &opened.index, self.snapshot, keys)
    }

    fn open_for(&self, array: ArrayId) -> Option<Rc<Opened>> {
        let home = Home::of(array);
        let key = match home {
            Home::Own { side_table, .. } => Some(side_table.to_u32()).filter(|&oid| oid != 0)?,
            Home::Shared => 0,
            Home::Spool => return None,
        };
        if let Some(known) = self.opened.borrow().get(&key) {
            return Some(Rc::clone(known));
        }
        let new = Rc::new(Opened::new(opened::relation_of(home)?)?);
        self.opened.borrow_mut().insert(key, Rc::clone(&new));
        Some(new)
    }

    /// Gives `take` each part of a tile, in order.
    fn read_indexed(&self, tile: &mut TileParts, mut take: impl FnMut(&[u8])) -> Result<()> {
        let (array, tid) = tile.keys();
        let Some(opened) = self.open_for(array) else { return Ok(()) };
        let mut scan = self.scan(&opened, [Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)]);
        while !tile.is_complete()
            && let Some(row) = scan.next_row()
        {
            // TOAST's rule shows such a row until someone has marked it. Decoding deals with a
            // rollback itself.
            if state::is_decoding() || !row.was_rolled_back() {
                tile.add(row, &mut take)?;
            }
        }
        Ok(())
    }

    /// REINDEX CONCURRENTLY leaves out the deleted rows that VACUUM keeps for logical decoding.
    /// Finding them takes a pass over the whole table, once for each array.
    fn read_unindexed(&self, tile: &mut TileParts, mut take: impl FnMut(&[u8])) -> Result<()> {
        let (array, tid) = tile.keys();
        let Some(opened) = self.open_for(array) else { return Ok(()) };
        let table = &opened.table;
        let mut unindexed = self.unindexed.borrow_mut();
        let ctids = unindexed.entry(array).or_insert_with(|| {
            let mut ctids = Ctids::new();
            let mut scan = Scan::table(table, self.snapshot, [Key::uuid(ID, &array.0)]);
            while let Some(row) = scan.next_row() {
                ctids.insert((row.scalar(TID) as u64, row.scalar(PART) as i32), row.ctid());
            }
            ctids
        });
        for (_, &ctid) in ctids.range((tid, 0)..=(tid, i32::MAX)) {
            // A row that has gone since the pass leaves the tile incomplete.
            if let Some(added) = table.fetch(ctid, self.snapshot, |row| tile.add(row, &mut take)) {
                added?;
            }
        }
        Ok(())
    }

    /// This and the other deletions pass over what is already gone.
    pub fn delete_array(&self, array: ArrayId) {
        if let Some(opened) = self.open_for(array) {
            delete(&opened, [Key::uuid(ID, &array.0)]);
        }
    }

    /// Deletes rows that have an array's id, from a side table that the id need not lead to.
    pub fn delete_stray(side_table: Oid, array: ArrayId) {
        if let Some(opened) = Opened::new(side_table) {
            delete(&opened, [Key::uuid(ID, &array.0)]);
        }
    }

    /// Deletes all parts of one blob.
    pub fn delete_tile(&self, array: ArrayId, tid: u64) {
        if let Some(opened) = self.open_for(array) {
            delete(&opened, [Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)]);
        }
    }

    /// Deletes what one [`TileWriter`](super::TileWriter) wrote, given its tids.
    pub fn delete_tiles(&self, array: ArrayId, tids: Range<u64>) {
        let Some(opened) = self.open_for(array) else { return };
        for base in [0, CHUNK_TIDS] {
            let from = Key::bigint_from(TID, (base + tids.start) as i64);
            let below = Key::bigint_below(TID, (base + tids.end) as i64);
            delete(&opened, [Key::uuid(ID, &array.0), from, below]);
        }
    }
}

fn delete<const N: usize>(opened: &Opened, keys: [Key; N]) {
    opened.prepare_to_write();
    state::next_command();
    let mut scan = Scan::index(&opened.table, &opened.index, Snapshot::Current, keys);
    while let Some(row) = scan.next_row() {
        opened.table.delete(row.ctid());
    }
}

impl Store for TileTable<'_> {
    fn read(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Result<Vec<u8>> {
        let home = Home::of(array);
        if home == Home::Spool {
            return Spool::read(array, tid, len);
        }
        let mut tile = TileParts::new(array, tid, len, kind);
        let mut bytes = Vec::new();
        memory::reserve(&mut bytes, len)?;
        let mut take = |part: &[u8]| bytes.extend_from_slice(part);
        self.read_indexed(&mut tile, &mut take)?;
        if !tile.is_complete() && home == Home::Shared && state::is_decoding() {
            self.read_unindexed(&mut tile, &mut take)?;
        }
        stats::count_read(kind);
        tile.finish()?;
        Ok(bytes)
    }

    /// Anything out of the ordinary is left for `read` to deal with.
    fn lend(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Option<Fetch> {
        let sharing = self.sharing.as_ref()?;
        let pages = len.div_ceil(PART_BYTES);
        sharing.lender.lend(pages, |loan| {
            let mut tile = TileParts::new(array, tid, len, kind);
            let mut is_all_pinned = true;
            let pin = |part: &[u8]| is_all_pinned &= loan.add(part).is_some();
            self.read_indexed(&mut tile, pin).ok()?;
            tile.finish().ok()?;
            if !is_all_pinned {
                return None;
            }
            stats::count_read(kind);
            Some(())
        })
    }

    fn end_loans(&self) {
        if let Some(sharing) = &self.sharing {
            sharing.lender.end_loans();
        }
    }

    fn recent_nodes(&self) -> Option<&RecentNodes> {
        Some(&self.sharing.as_ref()?.nodes)
    }

    fn recent_tiles(&self) -> Option<&RecentTiles> {
        let Sharing { tile_bytes, tiles, .. } = self.sharing.as_ref()?;
        tiles.get_or_init(|| recent::tiles(*tile_bytes)).as_deref()
    }
}
