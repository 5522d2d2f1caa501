//! Writes NetCDF-4 with the system's libnetcdf.

use std::collections::HashMap;
use std::ffi::{CStr, CString, c_char, c_float, c_int, c_void};
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use marray::cell::{Block, CellType};
use marray::domain::Region;
use marray::{Error, Result};
use marray_formats::{NetcdfAttr, NetcdfLibrary, NetcdfVariable, NewNetcdf};

use super::loading::{SystemLibrary, functions};

const LIBRARY: SystemLibrary = SystemLibrary {
    name: "libnetcdf",
    package: "libnetcdf19 or libnetcdf22",
    sonames: &["libnetcdf.so.19", "libnetcdf.so.22", "libnetcdf.so"],
};

// The constants of netcdf.h.
const NC_NETCDF4: c_int = 0x1000;
const NC_GLOBAL: c_int = -1;
const NC_CHUNKED: c_int = 0;
const NC_CHAR: c_int = 2;
const NC_STRING: c_int = 12;
const NC_ENAMEINUSE: c_int = -42;

type Text = *const c_char;

functions! {
    struct Api {
        fn nc_strerror(c_int) -> Text;
        fn nc_create(Text, c_int, *mut c_int) -> c_int;
        fn nc_close(c_int) -> c_int;
        fn nc_def_grp(c_int, Text, *mut c_int) -> c_int;
        fn nc_def_dim(c_int, Text, usize, *mut c_int) -> c_int;
        fn nc_def_var(c_int, Text, c_int, c_int, *const c_int, *mut c_int) -> c_int;
        fn nc_def_var_chunking(c_int, c_int, c_int, *const usize) -> c_int;
        fn nc_def_var_deflate(c_int, c_int, c_int, c_int, c_int) -> c_int;
        fn nc_def_var_fill(c_int, c_int, c_int, *const c_void) -> c_int;
        fn nc_set_var_chunk_cache(c_int, c_int, usize, usize, c_float) -> c_int;
        fn nc_put_att(c_int, c_int, Text, c_int, usize, *const c_void) -> c_int;
        fn nc_put_vara(c_int, c_int, *const usize, *const usize, *const c_void) -> c_int;
        fn nc_put_var_string(c_int, c_int, *const Text) -> c_int;
    }
}

impl Api {
    fn get() -> Result<&'static Self> {
        static API: OnceLock<Api> = OnceLock::new();
        if let Some(api) = API.get() {
            return Ok(api);
        }
        let api = LIBRARY.load(Self::find)?;
        // At the exit HDF5 would close again a file that it could not, as on a full disk, and crash.
        // SAFETY: this is the function's type in H5public.h, and it only sets a flag.
        unsafe {
            if let Ok(forgo) = api.library.get::<unsafe extern "C" fn() -> c_int>(b"H5dont_atexit")
            {
                forgo();
            }
        }
        Ok(API.get_or_init(|| api))
    }

    fn check(&self, status: c_int) -> Result<()> {
        if status == 0 {
            return Ok(());
        }
        // SAFETY: it gives a constant text for every status.
        let problem = unsafe { CStr::from_ptr((self.nc_strerror)(status)) };
        Err(failure(problem.to_string_lossy()))
    }
}

fn failure(problem: impl std::fmt::Display) -> Error {
    Error::Io(format!("could not write the netcdf file: {problem}"))
}

fn c_text(text: impl Into<Vec<u8>>) -> Result<CString> {
    CString::new(text).map_err(failure)
}

fn type_code(ty: CellType) -> Result<c_int> {
    use CellType::*;
    Ok(match ty {
        Bool | Int8 => 1,
        Int16 => 3,
        Int32 => 4,
        Float32 => 5,
        Float64 => 6,
        Uint8 => 7,
        Uint16 => 8,
        Uint32 => 9,
        Int64 => 10,
        Uint64 => 11,
        Complex64 | Complex128 => return Err(failure("it has no complex numbers")),
    })
}

#[derive(Debug)]
pub struct Netcdf;

impl NetcdfLibrary for Netcdf {
    fn check(&self) -> Result<()> {
        Api::get().map(drop)
    }

    fn create(&self, path: &Path) -> Result<Box<dyn NewNetcdf>> {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let api = Api::get()?;
        // The library would follow a URL. This starts with a slash, and never has two together.
        let path = c_text(path.canonicalize().map_err(failure)?.into_os_string().into_vec())?;
        let mut root = 0;
        // SAFETY: the path ends with a NUL.
        api.check(unsafe { (api.nc_create)(path.as_ptr(), NC_NETCDF4, &mut root) })?;
        Ok(Box::new(OpenFile {
            api,
            root,
            is_open: true,
            groups: HashMap::new(),
            dims: Vec::new(),
            variables: Vec::new(),
            _turn: turn,
        }))
    }
}

struct OpenFile {
    api: &'static Api,
    root: c_int,
    is_open: bool,
    /// By their paths.
    groups: HashMap<String, c_int>,
    /// The id and the extent of each.
    dims: Vec<(c_int, u64)>,
    variables: Vec<Defined>,
    /// The library serves one thread at a time.
    _turn: MutexGuard<'static, ()>,
}

struct Defined {
    group: c_int,
    id: c_int,
    type_code: c_int,
    shape: Vec<u64>,
}

impl OpenFile {
    /// The group that a path is in, which is made if need be, and the name within it.
    fn place(&mut self, path: &str) -> Result<(c_int, CString)> {
        let Some((parent, name)) = path.rsplit_once('/') else {
            return Ok((self.root, c_text(path)?));
        };
        if !self.groups.contains_key(parent) {
            let (outer, own_name) = self.place(parent)?;
            let mut id = 0;
            // SAFETY: the name ends with a NUL.
            self.api.check(unsafe { (self.api.nc_def_grp)(outer, own_name.as_ptr(), &mut id) })?;
            self.groups.insert(parent.into(), id);
        }
        Ok((self.groups[parent], c_text(name)?))
    }

    fn end(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.is_open) {
            return Ok(());
        }
        // SAFETY: the file is open, and is not used again.
        self.api.check(unsafe { (self.api.nc_close)(self.root) })
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        _ = self.end();
    }
}

impl NewNetcdf for OpenFile {
    fn add_dimension(&mut self, name: &str, extent: u64) -> Result<()> {
        let api = self.api;
        let name = c_text(name)?;
        let mut id = 0;
        // SAFETY: the name ends with a NUL.
        api.check(unsafe { (api.nc_def_dim)(self.root, name.as_ptr(), extent as usize, &mut id) })?;
        self.dims.push((id, extent));
        Ok(())
    }

    fn add_variable(&mut self, variable: &NetcdfVariable) -> Result<()> {
        let api = self.api;
        let (group, name) = self.place(variable.name)?;
        let type_code = variable.ty.map_or(Ok(NC_STRING), type_code)?;
        let (dims, shape): (Vec<_>, _) = variable.dims.iter().map(|&dim| self.dims[dim]).unzip();
        let chunk: Vec<_> = variable.chunk.iter().map(|&side| side as usize).collect();
        let count = dims.len() as c_int;
        let mut id = 0;
        // SAFETY: the name ends with a NUL, and each list that is passed has an item for each axis.
        unsafe {
            api.check((api.nc_def_var)(
                group,
                name.as_ptr(),
                type_code,
                count,
                dims.as_ptr(),
                &mut id,
            ))?;
            if !dims.is_empty() && chunk.len() == dims.len() {
                api.check((api.nc_def_var_chunking)(group, id, NC_CHUNKED, chunk.as_ptr()))?;
                // Chunks come whole, and a cache for each of many bands would add up.
                api.check((api.nc_set_var_chunk_cache)(group, id, 1, 1, 1.0))?;
                if let Some(level) = variable.level {
                    api.check((api.nc_def_var_deflate)(group, id, 1, 1, level.into()))?;
                }
            }
            if !variable.has_fill && variable.ty.is_some() {
                // This also keeps GDAL from taking the default fill value for nodata.
                api.check((api.nc_def_var_fill)(group, id, 1, std::ptr::null()))?;
            }
        }
        self.variables.push(Defined { group, id, type_code, shape });
        Ok(())
    }

    fn set_attr(&mut self, variable: Option<usize>, name: &str, value: NetcdfAttr) -> Result<()> {
        let owner = variable.map(|index| &self.variables[index]);
        let group = owner.map_or(self.root, |owner| owner.group);
        let id = owner.map_or(NC_GLOBAL, |owner| owner.id);
        let name = c_text(name)?;
        let put = |code: c_int, count: usize, bytes: &[u8]| {
            // SAFETY: the name ends with a NUL, and the bytes are `count` values of the type.
            unsafe {
                (self.api.nc_put_att)(group, id, name.as_ptr(), code, count, bytes.as_ptr().cast())
            }
        };
        let status = match value {
            NetcdfAttr::Text(text) => put(NC_CHAR, text.len(), text.as_bytes()),
            NetcdfAttr::Numbers(block) => {
                put(type_code(block.cell_type())?, block.cells(), block.bytes())
            }
        };
        if status == NC_ENAMEINUSE { Ok(()) } else { self.api.check(status) }
    }

    fn put_numbers(&mut self, variable: usize, region: &Region, cells: &Block) -> Result<()> {
        let Defined { group, id, type_code: code, ref shape } = self.variables[variable];
        let fits = region.len() == shape.len() && region.cells() == cells.cells() as u64;
        if !fits || type_code(cells.cell_type())? != code {
            return Err(failure("the cells do not fit their variable"));
        }
        let start: Vec<_> = region.iter().map(|span| span.lo as usize).collect();
        let count: Vec<_> = region.iter().map(|span| span.extent() as usize).collect();
        let bytes = cells.bytes().as_ptr().cast();
        // SAFETY: the axes, and the number and the type of the cells, were checked above.
        let status =
            unsafe { (self.api.nc_put_vara)(group, id, start.as_ptr(), count.as_ptr(), bytes) };
        self.api.check(status)
    }

    fn put_texts(&mut self, variable: usize, texts: &[Box<str>]) -> Result<()> {
        let Defined { group, id, ref shape, .. } = self.variables[variable];
        if texts.len() as u64 != shape.iter().product::<u64>() {
            return Err(failure("the texts do not fit their variable"));
        }
        let texts = texts.iter().map(|text| c_text(&**text)).collect::<Result<Vec<_>>>()?;
        let pointers: Vec<_> = texts.iter().map(|text| text.as_ptr()).collect();
        // SAFETY: there is a text for each cell, and each ends with a NUL.
        self.api.check(unsafe { (self.api.nc_put_var_string)(group, id, pointers.as_ptr()) })
    }

    fn close(mut self: Box<Self>) -> Result<()> {
        self.end()
    }
}
