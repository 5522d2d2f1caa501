//! TIFF's predictors, which leave smaller numbers to compress where neighbours are alike.

use marray::cell::CellType;

/// Subtracts from each sample of a row that of the pixel before. Floats are first sorted into
/// their highest bytes, then the next and so on, and subtracted byte by byte.
pub fn predict(row: &mut [u8], ty: CellType, bands: usize) {
    let mut samples = row.to_vec();
    let size = ty.size();
    if ty.is_float() {
        let count = row.len() / size;
        for (plane, byte) in samples.chunks_exact_mut(count).zip((0..size).rev()) {
            plane.iter_mut().zip(row.chunks_exact(size)).for_each(|(to, from)| *to = from[byte]);
        }
        return subtract::<1>(row, &samples, bands);
    }
    match size {
        1 => subtract::<1>(row, &samples, bands),
        2 => subtract::<2>(row, &samples, bands),
        4 => subtract::<4>(row, &samples, bands),
        _ => subtract::<8>(row, &samples, bands),
    }
}

/// Sets `steps` to the differences between samples of `N` bytes that are `bands` apart.
fn subtract<const N: usize>(steps: &mut [u8], samples: &[u8], bands: usize) {
    let number = |sample: &[u8; N]| {
        let mut bytes = [0; 8];
        bytes[..N].copy_from_slice(sample);
        u64::from_le_bytes(bytes)
    };
    let steps = steps.as_chunks_mut::<N>().0;
    let samples = samples.as_chunks::<N>().0;
    steps[..bands].copy_from_slice(&samples[..bands]);
    for (step, (sample, before)) in
        steps[bands..].iter_mut().zip(samples[bands..].iter().zip(samples))
    {
        step.copy_from_slice(&number(sample).wrapping_sub(number(before)).to_le_bytes()[..N]);
    }
}
