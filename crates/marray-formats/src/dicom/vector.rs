//! Points and directions in the patient, in mm: to the left, to the back and to the head.

use std::array::from_fn;

pub type Vector = [f64; 3];

pub fn dot(a: Vector, b: Vector) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

pub fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

pub fn unit(a: Vector) -> Vector {
    a.map(|part| part / length(a))
}

pub fn between(from: Vector, to: Vector) -> Vector {
    moved(to, from, -1.0)
}

pub fn moved(point: Vector, direction: Vector, distance: f64) -> Vector {
    from_fn(|i| point[i] + direction[i] * distance)
}
