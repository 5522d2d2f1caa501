//! `array_ext.tiles`: tiles and index nodes, each split into rows that fit a page.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use marray::store::{ArrayId, BlobKind, RecentNodes, RecentTiles, Sink, Store};
use marray::tile::Fetch;
use marray::{Result, memory};
use pgrx::pg_sys::ItemPointerData;

use super::parts::{ID, PART, PART_BYTES, TID, TileParts};
use super::{Installation, recent, stats};
use crate::pg::{self, ColumnValue, Key, Lender, Lock, Relation, RowWriter, Scan, Snapshot, state};

/// Where the rows of one array are, by tid and part.
type Ctids = BTreeMap<(u64, i32), ItemPointerData>;

/// Reads and deletes tiles. Making one costs nothing: the table is opened on first use.
pub struct TileTable<'s> {
    snapshot: Snapshot<'s>,
    /// The table and its primary key.
    opened: OnceCell<(Relation, Relation)>,
    /// What `read_unindexed` has found.
    unindexed: RefCell<BTreeMap<ArrayId, Ctids>>,
    sharing: Option<Sharing>,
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
        Self { snapshot, opened: OnceCell::new(), unindexed: RefCell::default(), sharing: None }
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
        self.scan([Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)]).next_row().is_some()
    }

    /// Visits every tile and node, of one array or of all, in order.
    pub fn each(&self, array: Option<ArrayId>, mut visit: impl FnMut(ArrayId, u64)) {
        let mut scan = match &array {
            Some(array) => self.scan([Key::uuid(ID, &array.0)]),
            None => self.scan([]),
        };
        let mut last = None;
        while let Some(row) = scan.next_row() {
            let key = (ArrayId(row.uuid(ID)), row.scalar(TID) as u64);
            // A tile has a row for each of its parts, and is visited at the first.
            if last != Some(key) {
                last = Some(key);
                visit(key.0, key.1);
            }
        }
    }

    fn scan<'a, const N: usize>(&'a self, keys: [Key<'a>; N]) -> Scan<'a> {
        let (table, index) = self.open();
        pg::follow_rebuilds(index);
        Scan::index(table, index, self.snapshot, keys)
    }

    fn open(&self) -> &(Relation, Relation) {
        self.opened.get_or_init(|| {
            let installation = Installation::get();
            (Relation::open(installation.tiles, Lock::Read), installation.index(c"tiles_pkey"))
        })
    }

    /// Gives `take` each part of a tile, in order.
    fn read_indexed(&self, tile: &mut TileParts, mut take: impl FnMut(&[u8])) -> Result<()> {
        let (array, tid) = tile.keys();
        let mut scan = self.scan([Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)]);
        while !tile.is_complete()
            && let Some(row) = scan.next_row()
        {
            tile.add(row, &mut take)?;
        }
        Ok(())
    }

    /// REINDEX CONCURRENTLY leaves out the deleted rows that VACUUM keeps for logical decoding.
    /// Finding them takes a pass over the whole table, once for each array.
    fn read_unindexed(&self, tile: &mut TileParts, mut take: impl FnMut(&[u8])) -> Result<()> {
        let table = &self.open().0;
        let (array, tid) = tile.keys();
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
        self.delete([Key::uuid(ID, &array.0)]);
    }

    /// Deletes all parts of one tile or node.
    pub fn delete_tile(&self, array: ArrayId, tid: u64) {
        self.delete([Key::uuid(ID, &array.0), Key::bigint(TID, tid as i64)]);
    }

    /// Deletes what one [`TileWriter`] wrote, given its tids.
    pub fn delete_tiles(&self, array: ArrayId, tids: Range<u64>) {
        let from = Key::bigint_from(TID, tids.start as i64);
        let below = Key::bigint_below(TID, tids.end as i64);
        self.delete([Key::uuid(ID, &array.0), from, below]);
    }

    fn delete<const N: usize>(&self, keys: [Key; N]) {
        let (table, index) = self.open();
        table.lock(Lock::Write);
        state::next_command();
        let mut scan = Scan::index(table, index, Snapshot::Current, keys);
        while let Some(row) = scan.next_row() {
            table.delete(row.ctid());
        }
    }
}

impl Store for TileTable<'_> {
    fn read(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Result<Vec<u8>> {
        let mut tile = TileParts::new(array, tid, len, kind);
        let mut bytes = Vec::new();
        memory::reserve(&mut bytes, len)?;
        let mut take = |part: &[u8]| bytes.extend_from_slice(part);
        self.read_indexed(&mut tile, &mut take)?;
        if !tile.is_complete() && state::is_decoding() {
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

/// Writes tiles and nodes of one array.
pub struct TileWriter {
    array: ArrayId,
    tids: Range<u64>,
    writer: Option<RowWriter>,
}

impl TileWriter {
    /// Writes nothing yet, and takes no lock.
    pub fn new(array: ArrayId) -> Self {
        // Readers see the rows of other transactions, and deleted ones, so no number may be used
        // twice. A counter in the header would go back with a rollback; a random start cannot.
        let first = (u64::from_le_bytes(state::random_bytes()) >> 2) + 1;
        Self { array, tids: first..first, writer: None }
    }

    /// The numbers given out so far.
    pub fn tids(&self) -> Range<u64> {
        self.tids.clone()
    }
}

impl Sink for TileWriter {
    fn write(&mut self, kind: BlobKind, bytes: &[u8]) -> Result<u64> {
        let writer = self.writer.get_or_insert_with(|| {
            RowWriter::new(Relation::open(Installation::get().tiles, Lock::Write))
        });
        let tid = self.tids.end;
        self.tids.end += 1;
        for (part, bucket) in bytes.chunks(PART_BYTES).enumerate() {
            writer.insert(&[
                ColumnValue::Uuid(&self.array.0),
                ColumnValue::Bigint(tid as i64),
                ColumnValue::Integer(part as i32),
                ColumnValue::Smallint(kind.code()),
                ColumnValue::Bytes(bucket),
            ]);
        }
        stats::count_write(kind);
        Ok(tid)
    }

    fn discard(&mut self, tid: u64) -> Result<()> {
        TileTable::new().delete_tile(self.array, tid);
        Ok(())
    }
}
