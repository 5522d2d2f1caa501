//! The functions of `proj.h` that we call, found in the library at run time.

use std::ffi::{c_char, c_int, c_void};
use std::sync::OnceLock;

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

macro_rules! api {
    ($(fn $name:ident($($parameter:ty),*) $(-> $result:ty)?;)*) => {
        /// The library is never unloaded, so these stay valid.
        #[allow(non_snake_case)]
        pub struct Api {
            $(pub $name: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)*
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
    fn proj_context_destroy(Ctx) -> Ctx;
    fn proj_context_get_database_path(Ctx) -> Text;
    fn proj_context_get_user_writable_directory(Ctx, c_int) -> Text;
    fn proj_context_set_enable_network(Ctx, c_int) -> c_int;
    fn proj_context_set_fileapi(Ctx, *const c_void, *mut c_void) -> c_int;
    fn proj_context_set_search_paths(Ctx, c_int, Texts);
    fn proj_context_use_proj4_init_rules(Ctx, c_int);
    fn proj_log_func(Ctx, *mut c_void, Logger);
    fn proj_uom_get_info_from_database(Ctx, Text, Text, Out, *mut f64, *mut Text) -> c_int;

    fn proj_create(Ctx, Text) -> Pj;
    fn proj_create_from_database(Ctx, Text, Text, c_int, c_int, Texts) -> Pj;
    fn proj_create_from_name(Ctx, Text, Text, *const c_int, usize, c_int, usize, Texts) -> List;
    fn proj_create_from_wkt(Ctx, Text, Texts, Out, Out) -> Pj;
    fn proj_destroy(Pj) -> Pj;

    fn proj_as_proj_string(Ctx, Pj, c_int, Texts) -> Text;
    fn proj_as_projjson(Ctx, Pj, Texts) -> Text;
    fn proj_as_wkt(Ctx, Pj, c_int, Texts) -> Text;
    fn proj_crs_demote_to_2D(Ctx, Text, Pj) -> Pj;
    fn proj_crs_get_coordinate_system(Ctx, Pj) -> Pj;
    fn proj_crs_get_datum_forced(Ctx, Pj) -> Pj;
    fn proj_crs_get_sub_crs(Ctx, Pj, c_int) -> Pj;
    fn proj_cs_get_axis_info(Ctx, Pj, c_int, Out, Out, Out, *mut f64, Out, Out, Out) -> c_int;
    fn proj_get_area_of_use(Ctx, Pj, *mut f64, *mut f64, *mut f64, *mut f64, Out) -> c_int;
    fn proj_get_id_code(Pj, c_int) -> Text;
    fn proj_get_name(Pj) -> Text;
    fn proj_get_source_crs(Ctx, Pj) -> Pj;
    fn proj_get_target_crs(Ctx, Pj) -> Pj;
    fn proj_get_type(Pj) -> c_int;
    fn proj_identify(Ctx, Pj, Text, Texts, Out) -> List;
    fn proj_is_equivalent_to_with_ctx(Ctx, Pj, Pj, c_int) -> c_int;
    fn proj_list_destroy(List);
    fn proj_list_get(Ctx, List, c_int) -> Pj;
    fn proj_list_get_count(List) -> c_int;

    fn proj_coordoperation_is_instantiable(Ctx, Pj) -> c_int;
    fn proj_create_crs_to_crs_from_pj(Ctx, Pj, Pj, *mut c_void, Texts) -> Pj;
    fn proj_errno_reset(Pj) -> c_int;
    fn proj_trans_generic(
        Pj, c_int,
        *mut f64, usize, usize,
        *mut f64, usize, usize,
        *mut f64, usize, usize,
        *mut f64, usize, usize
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
