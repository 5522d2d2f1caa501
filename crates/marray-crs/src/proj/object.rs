//! PROJ's objects: systems, their parts, and the operations between them.
//!
//! In each unsafe block, the context and the objects are alive and belong to this thread, since
//! neither type is `Send`. The comments give what else a call needs.

use std::ffi::{CString, c_int};
use std::ptr::{null, null_mut};
use std::rc::Rc;

use serde_json::Value;

use super::api::{List, Pj, Text};
use super::context::{Context, copy};

/// A `PJ`.
pub struct Object {
    context: Rc<Context>,
    raw: Pj,
}

/// `PJ_CATEGORY`
#[derive(Clone, Copy)]
pub enum Category {
    Ellipsoid = 0,
    PrimeMeridian = 1,
    Datum = 2,
    System = 3,
    Operation = 4,
}

/// `PJ_WKT_TYPE`
#[derive(Clone, Copy)]
pub enum Wkt {
    Two = 2,
    One = 4,
}

/// `PJ_DIRECTION`
#[derive(Clone, Copy)]
pub enum Direction {
    Forward = 1,
    Back = -1,
}

const ONE_LINE: [Text; 2] = [c"MULTILINE=NO".as_ptr(), null()];

impl Context {
    fn own(self: &Rc<Self>, raw: Pj) -> Option<Object> {
        (!raw.is_null()).then(|| Object { context: self.clone(), raw })
    }

    /// The first objects of a list, which is then destroyed.
    ///
    /// # Safety
    /// The list is null, or is the caller's to give away.
    unsafe fn take(self: &Rc<Self>, list: List, most: c_int) -> Vec<Object> {
        if list.is_null() {
            return Vec::new();
        }
        // SAFETY: the indexes are within the list, and its objects outlive it.
        unsafe {
            let count = self.api.proj_list_get_count(list).min(most);
            let get = |at| self.own(self.api.proj_list_get(self.raw, list, at));
            let objects = (0..count).filter_map(get).collect();
            self.api.proj_list_destroy(list);
            objects
        }
    }

    /// From a PROJ string, PROJJSON or `EPSG:h+v`. PROJ would take other text for a name.
    pub fn create(self: &Rc<Self>, text: &str) -> Option<Object> {
        let text = CString::new(text).ok()?;
        // SAFETY: the string outlives the call.
        self.own(unsafe { self.api.proj_create(self.raw, text.as_ptr()) })
    }

    /// From WKT of any dialect.
    pub fn read_wkt(self: &Rc<Self>, text: &str) -> Option<Object> {
        let text = CString::new(text).ok()?;
        let options = [c"STRICT=NO".as_ptr(), null()];
        // SAFETY: the options end in null, and the outputs may be null.
        self.own(unsafe {
            self.api.proj_create_from_wkt(
                self.raw,
                text.as_ptr(),
                options.as_ptr(),
                null_mut(),
                null_mut(),
            )
        })
    }

    /// From the database, by code.
    pub fn look_up(self: &Rc<Self>, authority: &str, code: &str, kind: Category) -> Option<Object> {
        let authority = CString::new(authority).ok()?;
        let code = CString::new(code).ok()?;
        // SAFETY: the strings outlive the call.
        self.own(unsafe {
            self.api.proj_create_from_database(
                self.raw,
                authority.as_ptr(),
                code.as_ptr(),
                kind as c_int,
                0,
                null(),
            )
        })
    }

    /// The one object of EPSG that has exactly this name or alias.
    pub fn named(self: &Rc<Self>, name: &str, kind: Category) -> Option<Object> {
        let name = CString::new(name).ok()?;
        // As `PJ_TYPE`.
        let kind: c_int = match kind {
            Category::Ellipsoid => 1,
            Category::PrimeMeridian => 2,
            Category::Datum => 3,
            Category::System => 8,
            Category::Operation => 21,
        };
        // SAFETY: there is one type, and the list is ours.
        let mut found = unsafe {
            self.take(
                self.api.proj_create_from_name(
                    self.raw,
                    c"EPSG".as_ptr(),
                    name.as_ptr(),
                    &kind,
                    1,
                    0,
                    2,
                    null(),
                ),
                2,
            )
        };
        found.pop().filter(|_| found.is_empty())
    }
}

impl Object {
    /// As WKT on one line.
    pub fn wkt(&self, version: Wkt) -> Option<String> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: the options end in null, and the result is copied at once.
        unsafe { copy(api.proj_as_wkt(raw, self.raw, version as c_int, ONE_LINE.as_ptr())) }
    }

    /// As PROJJSON.
    pub fn json(&self) -> Option<Value> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: as in `wkt`.
        let text = unsafe { copy(api.proj_as_projjson(raw, self.raw, ONE_LINE.as_ptr())) };
        serde_json::from_str(&text?).ok()
    }

    /// As a PROJ string.
    pub fn proj_string(&self) -> Option<String> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: the result is copied at once.
        unsafe { copy(api.proj_as_proj_string(raw, self.raw, 0, null())) }
    }

    pub fn name(&self) -> String {
        // SAFETY: the result is copied at once.
        unsafe { copy(self.context.api.proj_get_name(self.raw)) }.unwrap_or_default()
    }

    /// The number of an object that is from the database.
    pub fn code(&self) -> Option<u32> {
        // SAFETY: the result is copied at once.
        unsafe { copy(self.context.api.proj_get_id_code(self.raw, 0)) }?.parse().ok()
    }

    /// A part of a compound system.
    pub fn component(&self, index: c_int) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type, and the upper bound of the index.
        self.context.own(unsafe { api.proj_crs_get_sub_crs(raw, self.raw, index.max(0)) })
    }

    /// The system that this one is bound to a datum shift, projected or rotated from.
    pub fn base(&self) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type.
        self.context.own(unsafe { api.proj_get_source_crs(raw, self.raw) })
    }

    /// The system that a datum shift leads to.
    pub fn hub(&self) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type.
        self.context.own(unsafe { api.proj_get_target_crs(raw, self.raw) })
    }

    /// The system without its heights.
    pub fn flattened(&self) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type, and the name may be null.
        self.context.own(unsafe { api.proj_crs_demote_to_2D(raw, null(), self.raw) })
    }

    /// The datum of a system, also where that is an ensemble.
    pub fn datum(&self) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type.
        self.context.own(unsafe { api.proj_crs_get_datum_forced(raw, self.raw) })
    }

    /// The metres or radians in one unit of a system's first axis.
    pub fn unit(&self) -> Option<f64> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: PROJ checks the type.
        let axes =
            self.context.own(unsafe { api.proj_crs_get_coordinate_system(raw, self.raw) })?;
        let mut size = 0.0;
        let none = null_mut();
        // SAFETY: the outputs are valid or null.
        unsafe {
            api.proj_cs_get_axis_info(
                raw, axes.raw, 0, none, none, none, &mut size, none, none, none,
            )
        };
        (size > 0.0).then_some(size)
    }

    /// West, south, east and north.
    pub fn area_of_use(&self) -> Option<[f64; 4]> {
        let Context { api, raw, .. } = *self.context;
        let mut area = [0.0; 4];
        let [west, south, east, north] = &mut area;
        // SAFETY: the outputs are valid or null.
        let is_found = unsafe {
            api.proj_get_area_of_use(raw, self.raw, west, south, east, north, null_mut())
        } != 0;
        // An area that has only a name gives -1000.
        (is_found && area.iter().all(|side| side.abs() <= 360.0)).then_some(area)
    }

    /// Whether PROJ finds the two equal, apart from names and the order of geographic axes.
    pub fn is_equivalent(&self, other: &Object) -> bool {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: 2 is `PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS`.
        unsafe { api.proj_is_equivalent_to_with_ctx(raw, self.raw, other.raw, 2) != 0 }
    }

    /// The systems of EPSG that resemble this one, the closest first.
    pub fn look_alikes(&self, most: c_int) -> Vec<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: the options and the output may be null, and the list is ours.
        unsafe {
            let list = api.proj_identify(raw, self.raw, c"EPSG".as_ptr(), null(), null_mut());
            self.context.take(list, most)
        }
    }

    /// The operation to another system. It picks a datum shift for each point.
    pub fn operation_to(&self, target: &Object) -> Option<Object> {
        let Context { api, raw, .. } = *self.context;
        // SAFETY: the area and the options may be null.
        let made = unsafe {
            api.proj_create_crs_to_crs_from_pj(raw, self.raw, target.raw, null_mut(), null())
        };
        let made = self.context.own(made)?;
        // SAFETY: PROJ checks the type. A choice of several operations has none, which is 0.
        let can_run = unsafe {
            api.proj_get_type(made.raw) == 0
                || api.proj_coordoperation_is_instantiable(raw, made.raw) != 0
        };
        (can_run || made.has_only_optional_grids()).then_some(made)
    }

    /// PROJ 9.1 says that it cannot run an operation with a grid such as `@null`, but it can.
    fn has_only_optional_grids(&self) -> bool {
        let text = self.proj_string().unwrap_or_default();
        let lists = text.split(' ').filter_map(|word| word.strip_prefix("+grids="));
        let mut grids = lists.flat_map(|list| list.split(',')).peekable();
        grids.peek().is_some() && grids.all(|grid| grid.starts_with('@') || grid == "null")
    }

    /// Runs an operation, with the axes in the systems' own order. A failure gives infinities.
    pub fn run(&self, direction: Direction, points: &mut [[f64; 2]]) {
        let api = self.context.api;
        let count = points.len();
        let step = size_of::<[f64; 2]>();
        let first = points.as_mut_ptr().cast::<f64>();
        let second = first.wrapping_add(1);
        let none = null_mut();
        let way = direction as c_int;
        // SAFETY: each of the two axes has `count` values, `step` bytes apart, within the slice.
        unsafe {
            api.proj_trans_generic(
                self.raw, way, first, step, count, second, step, count, none, 0, 0, none, 0, 0,
            );
            api.proj_errno_reset(self.raw);
        }
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // SAFETY: the object is ours, and its context is dropped after it.
        unsafe { self.context.api.proj_destroy(self.raw) };
    }
}
