//! Finds a library of the system, and its functions, at run time.

use libloading::Library;
use marray::{Error, Result};

/// A library that the client can do without.
pub struct SystemLibrary {
    /// What its makers call it.
    pub name: &'static str,
    /// Its package in Debian and Ubuntu.
    pub package: &'static str,
    /// The names of its file, of which the first that loads is taken.
    pub sonames: &'static [&'static str],
}

impl SystemLibrary {
    /// Loads it for good, and gives what `find` finds in it.
    pub fn load<T>(&self, find: fn(&'static Library) -> Result<T, libloading::Error>) -> Result<T> {
        let mut first_failure = None;
        for soname in self.sonames {
            // SAFETY: the initialisers of these libraries ask nothing of the thread or the time.
            let library = unsafe { Library::new(soname) };
            match library.and_then(|library| find(Box::leak(Box::new(library)))) {
                Ok(found) => return Ok(found),
                Err(error) => first_failure.get_or_insert(error.to_string()),
            };
        }
        let Self { name, package, .. } = self;
        let failure = first_failure.unwrap_or_default();
        Err(Error::Io(format!("the file needs {name}: install the package {package} ({failure})")))
    }
}

/// Declares a struct of C functions, and `find`, which looks each up by its name.
macro_rules! functions {
    ($visibility:vis struct $api:ident { $(fn $name:ident($($type:ty),*) $(-> $result:ty)?;)* }) => {
        $visibility struct $api {
            #[allow(dead_code, reason = "only for functions that some versions lack")]
            library: &'static libloading::Library,
            $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)*
        }

        impl $api {
            fn find(library: &'static libloading::Library) -> Result<Self, libloading::Error> {
                // SAFETY: each type is the one that the library's header declares.
                unsafe { Ok(Self { library, $($name: *library.get(stringify!($name).as_bytes())?,)* }) }
            }
        }
    };
}
pub(super) use functions;
