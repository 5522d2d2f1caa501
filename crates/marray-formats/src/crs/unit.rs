//! The WKT of a projected system for coordinates in another unit of length.

use marray::place::System;

const AXES: &str = "CS[Cartesian,2]";
const UNIT: &str = "LENGTHUNIT[";

/// `metres` are those in the unit. The system must have no code, which would no longer be its own.
pub fn wkt_in_unit(system: &System, metres: f64) -> Option<String> {
    let wkt = system.wkt().ok()?;
    let name = if metres == 1000.0 { "kilometre" } else { "unknown" };
    let (head, mut rest) = wkt.split_at(wkt.find(AXES)?);
    let mut changed = head.to_owned();
    // PROJ gives each of the two axes its own unit.
    for _ in 0..2 {
        let (before, unit) = rest.split_once(UNIT)?;
        changed += &format!("{before}{UNIT}\"{name}\",{metres}]");
        rest = after_bracket(unit)?;
    }
    changed += rest;
    let unit = System::parse(&changed).ok()?.unit();
    ((unit / metres - 1.0).abs() < 1e-12).then_some(changed)
}

/// What follows the bracket that closes one before the text.
fn after_bracket(text: &str) -> Option<&str> {
    let mut depth = 1;
    let closes = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        depth == 0
    };
    text.split_once(closes).map(|(_, rest)| rest)
}
