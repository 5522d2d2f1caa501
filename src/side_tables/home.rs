//! An array's id, which tells where its tiles are.

use marray::store::ArrayId;
use pgrx::pg_sys::Oid;

use crate::pg::state;

// Each id is a UUID, and each home has a version of UUID to itself.
const SHARED: u8 = 4;
const OWN: u8 = 8;
const SPOOL: u8 = 14;

/// A column of a table or materialized view.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Owner {
    pub relation: Oid,
    pub column: i16,
}

/// Where the tiles of an array are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// In `array_ext.tiles`. The registry names the owner.
    Shared,
    /// In a table's own side table, for one column of that table.
    Own { side_table: Oid, column: i16 },
    /// In a spool of this session, on their way in.
    Spool,
}

impl Home {
    /// The home that an id was made for.
    pub fn of(ArrayId(id): ArrayId) -> Self {
        let side_table = u32::from_be_bytes([id[0], id[1], id[2], id[3]]).into();
        match id[6] >> 4 {
            OWN => Self::Own { side_table, column: i16::from_be_bytes([id[4], id[5]]) },
            SPOOL => Self::Spool,
            _ => Self::Shared,
        }
    }

    /// The rest of it is random, so that no id from another database or a rolled-back write comes
    /// up again.
    pub fn new_id(self) -> ArrayId {
        let mut id: [u8; 16] = state::random_bytes();
        let version = match self {
            Self::Shared => SHARED,
            Self::Spool => SPOOL,
            Self::Own { side_table, column } => {
                id[..4].copy_from_slice(&side_table.to_u32().to_be_bytes());
                id[4..6].copy_from_slice(&column.to_be_bytes());
                OWN
            }
        };
        // The bits that give a UUID's version, and its variant.
        id[6] = id[6] & 0x0f | version << 4;
        id[8] = id[8] & 0x3f | 0x80;
        ArrayId(id)
    }
}
