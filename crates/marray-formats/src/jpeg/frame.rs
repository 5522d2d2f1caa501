//! The coefficients of a whole image, and the order in which a scan visits them.

use marray::{Result, interrupt, memory};

use super::segments::truncated;
use crate::fault::invalid;

/// The coefficients of 8 by 8 samples, in the zigzag order of the stream.
pub type Coefficients = [i16; 64];

pub struct FrameComponent {
    pub id: u8,
    /// Its blocks across and down in one unit of the image.
    sampling: [usize; 2],
    /// The blocks across and down that have samples. The others only fill a unit.
    used: [usize; 2],
    rows: Vec<Vec<Coefficients>>,
}

pub struct Frame {
    pub components: Vec<FrameComponent>,
    /// The units across and down.
    units: [usize; 2],
}

/// Where a block is in a scan.
pub struct BlockInScan {
    /// The number of its unit.
    pub unit: usize,
    pub begins_unit: bool,
    /// The position of its component among those of the scan.
    pub member: usize,
}

impl Frame {
    /// All zeros, for the segment of a frame.
    pub fn new(segment: &[u8]) -> Result<Self> {
        let (header, listed) = segment.split_first_chunk::<6>().ok_or_else(truncated)?;
        let side = |at: usize| usize::from(u16::from_be_bytes([header[at], header[at + 1]]));
        let size = [side(3), side(1)];
        let listed = listed.as_chunks::<3>().0;
        let sampling = |&[_, both, _]: &[u8; 3]| match listed.len() {
            1 => [1, 1],
            _ => [both >> 4, both & 15].map(usize::from),
        };
        let most = [0, 1].map(|axis| listed.iter().map(|entry| sampling(entry)[axis]).max());
        let [Some(across @ 1..), Some(down @ 1..)] = most else {
            return Err(invalid("its frame has no samples"));
        };
        let unit = [8 * across, 8 * down];
        let units = [0, 1].map(|axis| size[axis].div_ceil(unit[axis]));
        let component = |entry: &[u8; 3]| {
            let sampling = sampling(entry);
            let used = [0, 1].map(|axis| (size[axis] * sampling[axis]).div_ceil(unit[axis]));
            let row = |_| {
                interrupt::check()?;
                memory::filled([0; 64], units[0] * sampling[0])
            };
            let rows = (0..units[1] * sampling[1]).map(row).collect::<Result<_>>()?;
            Ok(FrameComponent { id: entry[0], sampling, used, rows })
        };
        Ok(Self { components: listed.iter().map(component).collect::<Result<_>>()?, units })
    }

    /// Visits the blocks of a scan of the components at these positions.
    pub fn each_block(
        &mut self,
        members: &[usize],
        mut visit: impl FnMut(BlockInScan, &mut Coefficients) -> Result<()>,
    ) -> Result<()> {
        // A component that is alone in its scan has units of one block.
        let is_alone = members.len() == 1;
        let units = if is_alone { self.components[members[0]].used } else { self.units };
        for unit in 0..units[0] * units[1] {
            interrupt::check_at(unit)?;
            let x = unit % units[0];
            let y = unit / units[0];
            let mut begins_unit = true;
            for (member, &position) in members.iter().enumerate() {
                let component = &mut self.components[position];
                let [across, down] = if is_alone { [1, 1] } else { component.sampling };
                for row in &mut component.rows[y * down..][..down] {
                    for block in &mut row[x * across..][..across] {
                        visit(BlockInScan { unit, begins_unit, member }, block)?;
                        begins_unit = false;
                    }
                }
            }
        }
        Ok(())
    }
}
