//! Lists the members of a group. The dependency's own list takes a soft link for a second copy,
//! hides an external one, and fails as a whole for one member that it cannot read.

use hdf5_reader::FilterRegistry;
use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::fractal_heap::{FractalHeap, FractalHeapDirectBlockCache};
use hdf5_reader::group::Group;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{self, LinkMessage, LinkTarget};
use hdf5_reader::messages::link_info::LinkInfoMessage;
use hdf5_reader::messages::symbol_table_msg::SymbolTableMessage;
use hdf5_reader::symbol_table::SymbolTableNode;
use marray::{Result, interrupt};

use super::fault;
use crate::cf::HEADER_BYTES;
use crate::fault::{invalid, size};

/// How a node of the old style marks a soft link.
const SOFT_LINK: u32 = 2;

/// The links of the group with these messages, in the order of their creation if that is known.
pub fn of(
    group: &Group,
    messages: &[HdfMessage],
    filters: &FilterRegistry,
) -> Result<Vec<LinkMessage>> {
    let mut list = List { group, links: Vec::new(), bytes: 0 };
    for message in messages {
        match message {
            HdfMessage::SymbolTable(table) => list.add_old(table)?,
            HdfMessage::Link(link) => list.add(link.clone())?,
            HdfMessage::LinkInfo(info) => list.add_dense(info, filters)?,
            _ => {}
        }
    }
    if list.links.iter().all(|link| link.creation_order.is_some()) {
        list.links.sort_by_key(|link| link.creation_order);
    }
    Ok(list.links)
}

struct List<'g> {
    group: &'g Group,
    links: Vec<LinkMessage>,
    bytes: u64,
}

impl List<'_> {
    fn add(&mut self, link: LinkMessage) -> Result<()> {
        interrupt::check()?;
        let target = match &link.target {
            LinkTarget::Hard { .. } => 0,
            LinkTarget::Soft { path } => path.len(),
            LinkTarget::External { filename, path } => filename.len() + path.len(),
        };
        let bytes = link.name.len() + target + size_of::<LinkMessage>();
        self.bytes = size([self.bytes + bytes as u64], HEADER_BYTES)?;
        self.links.push(link);
        Ok(())
    }

    /// The old style has a tree of nodes, whose entries point into a heap of names.
    fn add_old(&mut self, table: &SymbolTableMessage) -> Result<()> {
        let storage = self.group.storage();
        let word = self.group.offset_size();
        let length = self.group.length_size();
        let heap = LocalHeap::parse_at_storage(storage, table.heap_address, word, length)
            .map_err(fault)?;
        let names = storage.read_range(heap.data_segment_address, heap.data_segment_size as usize);
        let names = names.map_err(fault)?;
        let text = |offset: u64| {
            let rest = names.as_ref().get(offset as usize..);
            let text = rest.and_then(|rest| rest.split(|&byte| byte == 0).next());
            let text = text.ok_or_else(|| invalid("a name lies outside its heap"))?;
            Ok::<_, marray::Error>(String::from_utf8_lossy(text).into_owned())
        };
        let tree = table.btree_address;
        let leaves = collect_btree_v1_leaves_storage(storage, tree, word, length, None, &[], None);
        for (_, address) in leaves.map_err(fault)? {
            let head = storage.read_range(address, 8).map_err(fault)?;
            let count = u16::from_le_bytes([head.as_ref()[6], head.as_ref()[7]]);
            let len = 8 + usize::from(count) * (2 * usize::from(word) + 24);
            let bytes = storage.read_range(address, len).map_err(fault)?;
            let node = SymbolTableNode::parse(&mut Cursor::new(bytes.as_ref()), word, length);
            for entry in node.map_err(fault)?.entries {
                let [a, b, c, d, ..] = entry.scratch;
                let target = match entry.cache_type {
                    SOFT_LINK => {
                        LinkTarget::Soft { path: text(u32::from_le_bytes([a, b, c, d]).into())? }
                    }
                    _ => LinkTarget::Hard { address: entry.object_header_address },
                };
                self.add(LinkMessage {
                    name: text(entry.link_name_offset)?,
                    target,
                    creation_order: None,
                })?;
            }
        }
        Ok(())
    }

    /// Many links of the new style are in a heap, which a tree points into.
    fn add_dense(&mut self, info: &LinkInfoMessage, filters: &FilterRegistry) -> Result<()> {
        let storage = self.group.storage();
        let word = self.group.offset_size();
        let length = self.group.length_size();
        if Cursor::is_undefined_offset(info.fractal_heap_address, word) {
            return Ok(());
        }
        let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, word, length);
        let heap = heap.map_err(fault)?;
        let tree =
            BTreeV2Header::parse_at_storage(storage, info.btree_name_index_address, word, length);
        let tree = tree.map_err(fault)?;
        let records =
            collect_btree_v2_records_storage(storage, &tree, word, length, None, &[], None);
        let mut cache = FractalHeapDirectBlockCache::default();
        for record in records.map_err(fault)? {
            let BTreeV2Record::LinkNameHash { heap_id, .. } = record else { continue };
            let bytes = heap.get_object_storage_cached_with_registry(
                &heap_id,
                storage,
                word,
                length,
                &mut cache,
                Some(filters),
            );
            let bytes = bytes.map_err(fault)?;
            self.add(
                link::parse(&mut Cursor::new(&bytes), word, length, bytes.len()).map_err(fault)?,
            )?;
        }
        Ok(())
    }
}
