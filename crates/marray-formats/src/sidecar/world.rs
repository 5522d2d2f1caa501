//! World files: six numbers that place the centres of the pixels.

use marray::Result;

use super::place::number;
use crate::fault::invalid;
use crate::geotransform::PixelSteps;

/// The names that the world file of this file may have, best first: `.tfw`, `.tifw` and `.wld` for
/// a `.tif`, each also in upper case.
pub fn names(file: &str) -> Vec<String> {
    let (stem, extension) = file.rsplit_once('.').unwrap_or((file, ""));
    let extension = extension.to_lowercase();
    let mut endings = Vec::new();
    let mut letters = extension.chars();
    if let Some((first, last)) = letters.next().zip(letters.next_back()) {
        endings.push(format!("{first}{last}w"));
        endings.push(format!("{extension}w"));
    }
    if matches!(extension.as_str(), "jpg" | "jpeg") {
        endings.push("jpw".into());
    }
    endings.push("wld".into());
    let cases = |ending: &String| [ending.clone(), ending.to_uppercase()];
    endings.iter().flat_map(cases).map(|ending| format!("{stem}.{ending}")).collect()
}

pub fn parse(text: &str) -> Result<PixelSteps> {
    // Some programs put a comment after each number, or further lines after the six.
    let words = text.split(['\r', '\n']).filter_map(|line| line.split_whitespace().next());
    let numbers = words.take(6).map(number).collect::<Result<Vec<_>>>()?;
    let [a, d, b, e, x, y] = numbers[..] else {
        return Err(invalid(format_args!("truncated: it has {} of 6 lines", numbers.len())));
    };
    Ok(PixelSteps { origin: [x, y], down: [b, e], across: [a, d] })
}
