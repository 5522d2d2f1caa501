//! Changing part of an array. Assignment to subscripts is in [`crate::subscript`].

use marray::domain::Window;
use marray::{Array, ops};

use crate::call::{ValueArg, export};

export! {
    fn md_assign(_, array: Option<Array>, window: Window, value: ValueArg) -> Array {
        ops::assign_window(array.as_ref(), &window, &value.0)
    }
}
