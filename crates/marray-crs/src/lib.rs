//! Coordinate systems, and transforms between them, through the system's PROJ.
//!
//! PROJ is loaded when it is first needed. It never uses the network, and reads only the files in
//! its own data folders. Each thread has its own context, and remembers its latest answers.
//! A definition that is not a plain code is first tried in a forked child, since PROJ may crash.
//!
//! ```
//! use marray_crs::{System, Transform};
//!
//! let utm = System::parse("+proj=utm +zone=18 +datum=WGS84")?;
//! assert_eq!(utm.name(), "EPSG:32618");
//!
//! let mut points = [[-75.0, 0.0]];
//! Transform::between(&System::wgs84(), &utm)?.apply(&mut points);
//! assert_eq!(points[0].map(f64::round), [500_000.0, 0.0]);
//! # Ok::<(), marray_crs::Error>(())
//! ```

mod attr;
mod cache;
mod cf;
mod compare;
mod compose;
mod error;
mod geotiff;
mod guard;
mod identify;
mod operation;
mod parts;
mod proj;
mod spelling;
mod system;
mod transform;
mod trial;

pub use error::{Error, Result};
pub use system::System;
pub use transform::Transform;
pub use trial::watch_cancels;
