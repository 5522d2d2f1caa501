//! The palette of a JP2 file, and the channels that it makes of the components.

use marray::cell::{Block, CellType};
use marray::{Result, interrupt};
use serde_json::Value;

use crate::codestream::{Component, to_block};
use crate::fault::invalid;
use crate::file_bytes::FileBytes;

pub struct Palette {
    columns: Vec<Column>,
    channels: Vec<Channel>,
}

struct Column {
    depth: Component,
    entries: Vec<i32>,
}

struct Channel {
    component: usize,
    /// Where its samples are looked up, unless they are taken as they are.
    column: Option<usize>,
}

impl Palette {
    /// From the contents of the boxes `pclr` and `cmap`.
    pub fn read(table: &FileBytes, mapping: Option<&FileBytes>) -> Result<Self> {
        let [rows @ .., count] = table.array::<3>(0)?;
        let rows = u16::from_be_bytes(rows);
        if !(1..=1024).contains(&rows) || count == 0 {
            return Err(invalid(format_args!("its palette has {rows} rows and {count} columns")));
        }
        let column =
            |&depth: &u8| Ok(Column { depth: Component::new(depth, [1, 1])?, entries: Vec::new() });
        let depths = table.read(3, count.into())?;
        let mut columns = depths.iter().map(column).collect::<Result<Vec<_>>>()?;
        let mut offset = 3 + u64::from(count);
        for _ in 0..rows {
            interrupt::check()?;
            for Column { depth, entries } in &mut columns {
                let bytes = table.read(offset, depth.bits.div_ceil(8).into())?;
                offset += bytes.len() as u64;
                let stored = bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
                let spare = 32 - depth.bits;
                let high = stored << spare;
                let entry =
                    if depth.is_signed { high as i32 >> spare } else { (high >> spare) as i32 };
                entries.push(entry);
            }
        }

        let mapping = mapping.ok_or_else(|| invalid("its palette is for no component"))?;
        let channel = |&[high, low, is_looked_up, column]: &[u8; 4]| Channel {
            component: u16::from_be_bytes([high, low]).into(),
            column: (is_looked_up != 0).then_some(column.into()),
        };
        let channels: Vec<_> = mapping.head(1 << 16)?.as_chunks().0.iter().map(channel).collect();
        let is_beyond = |channel: &Channel| channel.column >= Some(columns.len());
        if channels.is_empty() || channels.iter().any(is_beyond) {
            return Err(invalid("its channels are not those of its palette"));
        }
        Ok(Self { columns, channels })
    }

    /// As the attribute `palette`, if it gives one component colours of 8 bits.
    pub fn as_attr(&self, components: &[Component]) -> Option<Value> {
        let column = |channel: &Channel| {
            let column = &self.columns[channel.column?];
            (column.depth.bits == 8 && !column.depth.is_signed).then_some(&column.entries)
        };
        let columns: Vec<_> = self.channels.iter().map(column).collect::<Option<_>>()?;
        let color = |row: usize| Value::from_iter(columns.iter().map(|entries| entries[row]));
        let is_of_colors = components.len() == 1 && matches!(columns.len(), 3 | 4);
        is_of_colors.then(|| (0..columns[0].len()).map(color).collect())
    }

    /// The type of each channel.
    pub fn types(&self, components: &[Component]) -> Result<Vec<CellType>> {
        let ty = |channel: &Channel| {
            let own = components.get(channel.component);
            let own = own.ok_or_else(|| invalid("its palette is for a component that it lacks"))?;
            Ok(channel.column.map_or(*own, |column| self.columns[column].depth).cell_type())
        };
        self.channels.iter().map(ty).collect()
    }

    /// The channels, from a block for each component.
    pub fn look_up(&self, components: &[Block]) -> Result<Vec<Block>> {
        let channel = |channel: &Channel| {
            interrupt::check()?;
            let own = &components[channel.component];
            let Some(column) = channel.column else { return Ok(own.clone()) };
            let Column { depth, entries } = &self.columns[column];
            // Lossy compression can take an index beyond the palette.
            let entry = |cell| entries[(sample(own, cell) as usize).min(entries.len() - 1)];
            to_block(depth.cell_type(), own.cells() as u64, (0..own.cells()).map(entry))
        };
        self.channels.iter().map(channel).collect()
    }
}

pub fn sample(block: &Block, cell: usize) -> f64 {
    block.get(cell).map_or(0.0, |sample| sample.to_f64())
}
