//! The relations and measures of shapes that PostgreSQL lacks.

use marray_pictures::{Rect, Relation, Shape};

use crate::call::export;

export! {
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

    fn shape_within(_, a: Shape, b: Shape) -> bool {
        Ok(Relation::of(&a, &b)?.within)
    }

    fn shape_intersects(_, a: Shape, b: Shape) -> bool {
        Ok(Relation::of(&a, &b)?.intersects)
    }

    fn shape_overlaps(_, a: Shape, b: Shape) -> bool {
        Ok(Relation::of(&a, &b)?.overlaps)
    }

    fn shape_crosses(_, a: Shape, b: Shape) -> bool {
        Ok(Relation::of(&a, &b)?.crosses())
    }
}
