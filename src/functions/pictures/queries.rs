//! The relations and measures of shapes that PostgreSQL lacks.

use marray_pictures::{Rect, Shape, ShapeRelation};

use crate::call::export;

export! {
    /// The code behind `md_bounds`.
    fn shape_bounds(_, shape: Shape) -> Option<Rect> {
        Ok(shape.bounds())
    }

    fn md_area(_, shape: Shape) -> f64 {
        shape.area()
    }

    fn md_perimeter(_, shape: Shape) -> f64 {
        Ok(shape.perimeter())
    }

    fn md_distance(_, a: Shape, b: Shape) -> Option<f64> {
        a.distance(&b)
    }

    /// The code behind `md_within`.
    fn shape_within(_, a: Shape, b: Shape) -> bool {
        Ok(ShapeRelation::of(&a, &b)?.within)
    }

    /// The code behind `md_intersects`.
    fn shape_intersects(_, a: Shape, b: Shape) -> bool {
        Ok(ShapeRelation::of(&a, &b)?.intersects)
    }

    /// The code behind `md_overlaps`.
    fn shape_overlaps(_, a: Shape, b: Shape) -> bool {
        Ok(ShapeRelation::of(&a, &b)?.overlaps)
    }

    /// The code behind `md_crosses`.
    fn shape_crosses(_, a: Shape, b: Shape) -> bool {
        Ok(ShapeRelation::of(&a, &b)?.crosses())
    }
}
