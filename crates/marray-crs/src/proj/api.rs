//! The functions of `proj.h` that we call, found in the library at run time.

use std::ffi::{c_char, c_int, c_void};
use std::sync::{OnceLock, PoisonError, RwLock, RwLockWriteGuard};

use libloading::os::unix::{Library, RTLD_LAZY, RTLD_LOCAL};

use crate::error::{Error, Result};

/// Those of PROJ 9, of PROJ 8, and of whichever has its development files installed.
const SONAMES: [&str; 3] = ["libproj.so.25", "libproj.so.22", "libproj.so"];

/// `PJ_CONTEXT *`
pub type Ctx = *mut c_void;
/// `PJ *`
pub type Pj = *mut c_void;
/// `PJ_OBJ_LIST *`
pub type List = *mut c_void;
pub type Text = *const c_char;
type Texts = *const Text;
type Out = *mut c_void;
type Logger = extern "C" fn(*mut c_void, c_int, Text);

/// Each call into PROJ shares this. No callback calls PROJ, so no thread takes it twice.
static CALLS: RwLock<()> = RwLock::new(());

/// Waits until no thread is within PROJ, and keeps all out. None then holds a lock of PROJ's.
pub fn pause() -> RwLockWriteGuard<'static, ()> {
    CALLS.write().unwrap_or_else(PoisonError::into_inner)
}

macro_rules! api {
    ($(fn $name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        /// The library is never unloaded, so these stay valid.
        #[allow(non_snake_case)]
        pub struct Api {
            $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)*
        }

        #[allow(non_snake_case, clippy::too_many_arguments)]
        impl Api {
            $(pub unsafe fn $name(&self, $($parameter: $type),*) $(-> $result)? {
                let _call = CALLS.read();
                // SAFETY: the caller keeps to what proj.h asks.
                unsafe { (self.$name)($($parameter),*) }
            })*
        }

        impl Api {
            fn find(library: &Library) -> Result<Api, libloading::Error> {
                // SAFETY: each type is the one that proj.h declares, in versions 8 and 9.
                unsafe { Ok(Api { $($name: *library.get(stringify!($name).as_bytes())?,)* }) }
            }
        }
    };
}

api! {
    fn proj_context_create() -> Ctx;
    fn proj_context_destroy(ctx: Ctx) -> Ctx;
    fn proj_context_get_database_path(ctx: Ctx) -> Text;
    fn proj_context_get_user_writable_directory(ctx: Ctx, create: c_int) -> Text;
    fn proj_context_set_enable_network(ctx: Ctx, on: c_int) -> c_int;
    fn proj_context_set_fileapi(ctx: Ctx, table: *const c_void, data: *mut c_void) -> c_int;
    fn proj_context_set_search_paths(ctx: Ctx, count: c_int, paths: Texts);
    fn proj_context_use_proj4_init_rules(ctx: Ctx, on: c_int);
    fn proj_log_func(ctx: Ctx, data: *mut c_void, logger: Logger);
    fn proj_uom_get_info_from_database(
        ctx: Ctx, authority: Text, code: Text, name: Out, size: *mut f64, kind: *mut Text
    ) -> c_int;

    fn proj_create(ctx: Ctx, text: Text) -> Pj;
    fn proj_create_from_database(
        ctx: Ctx, authority: Text, code: Text, kind: c_int, other_grids: c_int, options: Texts
    ) -> Pj;
    fn proj_create_from_name(
        ctx: Ctx, authority: Text, name: Text, kinds: *const c_int, count: usize, roughly: c_int,
        most: usize, options: Texts
    ) -> List;
    fn proj_create_from_wkt(ctx: Ctx, text: Text, options: Texts, warnings: Out, errors: Out) -> Pj;
    fn proj_destroy(pj: Pj) -> Pj;

    fn proj_as_proj_string(ctx: Ctx, pj: Pj, version: c_int, options: Texts) -> Text;
    fn proj_as_projjson(ctx: Ctx, pj: Pj, options: Texts) -> Text;
    fn proj_as_wkt(ctx: Ctx, pj: Pj, version: c_int, options: Texts) -> Text;
    fn proj_crs_demote_to_2D(ctx: Ctx, name: Text, pj: Pj) -> Pj;
    fn proj_crs_get_coordinate_system(ctx: Ctx, pj: Pj) -> Pj;
    fn proj_crs_get_datum_forced(ctx: Ctx, pj: Pj) -> Pj;
    fn proj_crs_get_sub_crs(ctx: Ctx, pj: Pj, at: c_int) -> Pj;
    fn proj_cs_get_axis_info(
        ctx: Ctx, pj: Pj, at: c_int, name: Out, short: Out, direction: Out, size: *mut f64,
        unit: Out, authority: Out, code: Out
    ) -> c_int;
    fn proj_get_area_of_use(
        ctx: Ctx, pj: Pj, west: *mut f64, south: *mut f64, east: *mut f64, north: *mut f64,
        name: Out
    ) -> c_int;
    fn proj_get_id_code(pj: Pj, at: c_int) -> Text;
    fn proj_get_name(pj: Pj) -> Text;
    fn proj_get_source_crs(ctx: Ctx, pj: Pj) -> Pj;
    fn proj_get_target_crs(ctx: Ctx, pj: Pj) -> Pj;
    fn proj_get_type(pj: Pj) -> c_int;
    fn proj_identify(ctx: Ctx, pj: Pj, authority: Text, options: Texts, confidence: Out) -> List;
    fn proj_is_equivalent_to_with_ctx(ctx: Ctx, pj: Pj, other: Pj, criterion: c_int) -> c_int;
    fn proj_list_destroy(list: List);
    fn proj_list_get(ctx: Ctx, list: List, at: c_int) -> Pj;
    fn proj_list_get_count(list: List) -> c_int;

    fn proj_coordoperation_is_instantiable(ctx: Ctx, pj: Pj) -> c_int;
    fn proj_create_crs_to_crs_from_pj(
        ctx: Ctx, source: Pj, target: Pj, area: *mut c_void, options: Texts
    ) -> Pj;
    fn proj_errno_reset(pj: Pj) -> c_int;
    fn proj_trans_generic(
        pj: Pj, way: c_int, x: *mut f64, x_step: usize, x_count: usize, y: *mut f64,
        y_step: usize, y_count: usize, z: *mut f64, z_step: usize, z_count: usize, t: *mut f64,
        t_step: usize, t_count: usize
    ) -> usize;
}

impl Api {
    /// Loads the library, the first time.
    pub fn get() -> Result<&'static Api> {
        static API: OnceLock<Api> = OnceLock::new();
        if let Some(api) = API.get() {
            return Ok(api);
        }
        let api = Api::load(&SONAMES)?;
        Ok(API.get_or_init(|| api))
    }

    fn load(names: &[&str]) -> Result<Api> {
        let mut first_failure = None;
        // A copy that is in the process already, such as that of PostGIS, comes first.
        for only_loaded in [libc::RTLD_NOLOAD, 0] {
            for name in names {
                // SAFETY: PROJ's initialisers ask nothing of the thread or the time that they run.
                match unsafe { Library::open(Some(name), RTLD_LAZY | RTLD_LOCAL | only_loaded) } {
                    Ok(library) => {
                        let api = Api::find(&library);
                        std::mem::forget(library);
                        return api.map_err(|error| Error::Unavailable(error.to_string()));
                    }
                    Err(error) if only_loaded == 0 => {
                        first_failure.get_or_insert(error.to_string());
                    }
                    Err(_) => {}
                }
            }
        }
        Err(Error::Unavailable(first_failure.unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_library_is_named() {
        let message = Api::load(&["libproj-absent.so"]).err().unwrap().to_string();
        assert!(message.contains("need PROJ") && message.contains("libproj-absent.so"));
    }
}
