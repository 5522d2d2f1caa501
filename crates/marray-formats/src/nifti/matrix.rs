//! Maps from voxels to the world, as matrices and as a header's quaternion.

use std::array::from_fn;

use super::header::{self, NiftiHeader};

/// A row for each of the world's x, y and z. The last column is the offset.
pub type Matrix = [[f64; 4]; 3];

pub const IDENTITY: Matrix = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
/// NIfTI-1 has its numbers in single precision.
const ROUNDING: f64 = 1e-4;

pub fn length(matrix: &Matrix, column: usize) -> f64 {
    matrix.iter().map(|row| row[column].powi(2)).sum::<f64>().sqrt()
}

pub fn are_near(a: &Matrix, b: &Matrix) -> bool {
    a.as_flattened().iter().zip(b.as_flattened()).all(|(a, b)| (a - b).abs() <= ROUNDING)
}

/// The map that applies `first`, and `then` the other.
pub fn chained(first: &Matrix, then: &Matrix) -> Matrix {
    let entry = |row: usize, column: usize| {
        let offset = if column == 3 { then[row][3] } else { 0.0 };
        offset + (0..3).map(|i| then[row][i] * first[i][column]).sum::<f64>()
    };
    from_fn(|row| from_fn(|column| entry(row, column)))
}

fn cofactor(matrix: &Matrix, row: usize, column: usize) -> f64 {
    let at = |down: usize, across: usize| matrix[(row + down) % 3][(column + across) % 3];
    at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1)
}

fn determinant(matrix: &Matrix) -> f64 {
    (0..3).map(|column| matrix[0][column] * cofactor(matrix, 0, column)).sum()
}

/// It is not finite if the matrix has none.
pub fn inverse(matrix: &Matrix) -> Matrix {
    let row = |row: usize| {
        let [a, b, c] = from_fn(|column| cofactor(matrix, column, row) / determinant(matrix));
        [a, b, c, -(a * matrix[0][3] + b * matrix[1][3] + c * matrix[2][3])]
    };
    from_fn(row)
}

fn rotation([a, b, c, d]: [f64; 4]) -> [[f64; 3]; 3] {
    [
        [a * a + b * b - c * c - d * d, 2.0 * (b * c - a * d), 2.0 * (b * d + a * c)],
        [2.0 * (b * c + a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d - a * b)],
        [2.0 * (b * d - a * c), 2.0 * (c * d + a * b), a * a + d * d - b * b - c * c],
    ]
}

pub fn sform(header: &NiftiHeader) -> Matrix {
    let rows = header.get::<12>(header::SFORM);
    from_fn(|row| from_fn(|column| rows[4 * row + column]))
}

pub fn qform(header: &NiftiHeader) -> Matrix {
    let [flip, sizes @ ..] = header.get::<4>(header::PIXDIM);
    let [b, c, d, offset @ ..] = header.get::<6>(header::QFORM);
    let rest = 1.0 - b * b - c * c - d * d;
    // A half turn leaves only the rounding of the other three.
    let a = if rest < 1e-7 { 0.0 } else { rest.sqrt() };
    let rotation = rotation([a, b, c, d]);
    let sizes = [sizes[0], sizes[1], if flip < 0.0 { -sizes[2] } else { sizes[2] }];
    from_fn(|row| from_fn(|i| if i < 3 { rotation[row][i] * sizes[i] } else { offset[row] }))
}

/// Sets the qform with its code and the sizes of a voxel, unless the matrix is sheared.
pub fn set_qform(header: &mut NiftiHeader, code: f64, matrix: &Matrix) {
    let flip = 1f64.copysign(determinant(matrix));
    let [x, y, z] = from_fn(|column| length(matrix, column));
    let r: [[f64; 3]; 3] = from_fn(|row| from_fn(|i| matrix[row][i] / [x, y, flip * z][i]));
    // Each row is the quaternion times one of its own parts. The largest part is the safest.
    let products = [
        [
            1.0 + r[0][0] + r[1][1] + r[2][2],
            r[2][1] - r[1][2],
            r[0][2] - r[2][0],
            r[1][0] - r[0][1],
        ],
        [
            r[2][1] - r[1][2],
            1.0 + r[0][0] - r[1][1] - r[2][2],
            r[0][1] + r[1][0],
            r[0][2] + r[2][0],
        ],
        [
            r[0][2] - r[2][0],
            r[0][1] + r[1][0],
            1.0 - r[0][0] + r[1][1] - r[2][2],
            r[1][2] + r[2][1],
        ],
        [
            r[1][0] - r[0][1],
            r[0][2] + r[2][0],
            r[1][2] + r[2][1],
            1.0 - r[0][0] - r[1][1] + r[2][2],
        ],
    ];
    let largest = (0..4).max_by(|&a, &b| products[a][a].total_cmp(&products[b][b])).unwrap_or(0);
    let parts = products[largest];
    let norm = parts.iter().map(|part| part * part).sum::<f64>().sqrt();
    let quaternion = parts.map(|part| part / if parts[0] < 0.0 { -norm } else { norm });
    let turned = rotation(quaternion);
    let mut pairs = turned.as_flattened().iter().zip(r.as_flattened());
    if pairs.all(|(ours, theirs)| (ours - theirs).abs() <= ROUNDING) {
        let [_, b, c, d] = quaternion;
        header.set(header::QFORM_CODE, &[code]);
        header.set(header::QFORM, &[b, c, d, matrix[0][3], matrix[1][3], matrix[2][3]]);
        header.set(header::PIXDIM, &[flip, x, y, z]);
    }
}
