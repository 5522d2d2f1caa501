//! The relations and measures of shapes that PostgreSQL lacks.

use marray_pictures::{Rect, Shape, ShapeRelation};

use crate::call::{ShapeWithSystem, export};

export! {
    /// The code behind `md_bounds`.
    fn shape_bounds(_, shape: Shape) -> Option<Rect> {
        Ok(shape.bounds())
    }

    fn md_area(_, shape: Shape) -> f64 {
        shape.check_measurable()?;
        shape.area()
    }

    fn md_perimeter(_, shape: Shape) -> f64 {
        shape.check_measurable()?;
        Ok(shape.perimeter())
    }

    fn md_distance(_, a: Shape, b: Shape) -> Option<f64> {
        a.check_comparable(&b)?;
        a.distance(&b)
    }

    /// What each relation asks first.
    fn shapes_comparable(_, a: ShapeWithSystem, b: ShapeWithSystem) -> bool {
        match (a.0, b.0) {
            (Some(a), Some(b)) => a.check_comparable(&b)?,
            (Some(only), None) | (None, Some(only)) => only.check_comparable(&only)?,
            (None, None) => {}
        }
        Ok(true)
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
