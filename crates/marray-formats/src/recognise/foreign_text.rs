//! Foreign formats whose header is text. Read as CSV, the header would pass for a title, and the
//! numbers below would lose their shape, their nulls or their meaning.

use super::foreign::{BY_GDAL, BY_ITK, BY_NUMPY, BY_PDAL, BY_RASTERIZING, Foreign, NO_ARRAY};

const BY_MESHIO: &str = "load it with meshio or PyVista, and save the array with numpy.save";
const FROM_DATA: &str = "convert the file that it describes with gdal_translate";

/// The first lines of a file, trimmed and in lower case.
struct Header {
    lines: Vec<String>,
    /// Whether text is all that follows.
    is_text: bool,
}

type Test = fn(&Header) -> bool;

const FORMATS: &[(Test, &str, &str)] = &[
    (|h| h.is_markup() && h.mentions("<vrtdataset"), "a GDAL VRT", BY_GDAL),
    (|h| h.is_markup() && h.mentions("<vtkfile"), "VTK", BY_MESHIO),
    (|h| h.is_markup() && h.mentions("<kml"), "KML", BY_RASTERIZING),
    (|h| h.is_markup() && h.mentions("<gifti"), "GIFTI", BY_NUMPY),
    (|h| h.is_markup() && h.mentions("<pamdataset"), "GDAL's XML about another file", NO_ARRAY),
    (Header::is_html, "HTML", "if it was downloaded, the server sent a page in place of the data"),
    (Header::is_markup, "XML", "save its numbers as CSV"),
    (Header::is_geojson, "GeoJSON", BY_RASTERIZING),
    (|h| h.starts("simple  ="), "FITS", "convert it with gdal_translate or astropy"),
    (|h| h.first_is("envi") && h.has_key("samples"), "an ENVI header", FROM_DATA),
    (|h| h.has_key("nrows") && h.has_key("nbits"), "an ESRI header of BIL, BIP or BSQ", FROM_DATA),
    (|h| h.has_key("nrows") && h.has_key("byteorder"), "an ESRI header of bare cells", FROM_DATA),
    (|h| h.has_key("cellcount_x"), "a SAGA grid's header", FROM_DATA),
    (|h| h.starts("datasetheader begin"), "an ER Mapper header", FROM_DATA),
    (|h| h.starts("file format") && h.mentions("idrisi"), "an Idrisi header", FROM_DATA),
    (|h| h.has_key("dset") && h.has_key("xdef"), "a GrADS descriptor", "convert it with cdo"),
    (|h| h.starts("nrrd000"), "NRRD", BY_ITK),
    (|h| h.has_key("ndims") && h.has_key("dimsize"), "a MetaImage", BY_ITK),
    (|h| h.starts("# amiramesh") || h.starts("# avizo"), "an Amira mesh", BY_NUMPY),
    (Header::is_netpbm, "a Netpbm image (PBM, PGM, PPM, PAM or PFM)", "convert it to PNG or TIFF"),
    (|h| h.first_is("dsaa") && h.numbers_on(1) == 2, "a Surfer grid", BY_GDAL),
    (Header::is_zmap, "a ZMap grid", BY_GDAL),
    (|h| h.has_key("#points") && h.has_key("#rows"), "a GXF grid", BY_GDAL),
    (|h| h.any(|line| line.starts_with("begin_of_head")), "an ISG or ICGEM grid", BY_GDAL),
    (|h| h.has_key("fsasci") && h.has_key("fslimi"), "a CPS-3 grid", BY_NUMPY),
    (
        |h| {
            h.starts("-996 ")
                && h.numbers_on(0) == 4
                && h.numbers_on(2) == 4
                && h.numbers_on(3) == 7
        },
        "an Irap grid",
        BY_NUMPY,
    ),
    (
        |h| h.has_key("rows3") || h.has_key("levels") && h.has_key("north"),
        "a 3-D grid of GRASS",
        "export it with r3.out.netcdf",
    ),
    (|h| h.has_key("pds_version_id") || h.starts("lblsize="), "PDS or VICAR", BY_GDAL),
    (|h| h.starts("object = isiscube"), "an ISIS cube", BY_GDAL),
    (
        |h| h.starts("%%matrixmarket"),
        "Matrix Market",
        "load it with scipy.io.mmread, and save it with numpy.save",
    ),
    (|h| h.starts("# vtk datafile"), "VTK", BY_MESHIO),
    (|h| h.first_is("ply") && h.has_key("format"), "PLY", BY_MESHIO),
    (|h| h.first_is("off") && h.numbers_on(1) == 3, "an OFF mesh", BY_MESHIO),
    (|h| h.starts("$meshformat"), "a Gmsh mesh", BY_MESHIO),
    (|h| h.has_key("variables") && h.has_key("zone"), "Tecplot data", BY_MESHIO),
    (|h| h.mentions("class gridpositions"), "OpenDX", BY_NUMPY),
    (
        |h| h.has_key("fields") && h.has_key("points") && h.has_key("data"),
        "a PCD point cloud",
        BY_PDAL,
    ),
    (
        |h| h.any(|line| line.starts_with("~v")) && h.has_key("vers"),
        "a LAS well log",
        "save it as CSV with lasio",
    ),
    (Header::is_octave, "Octave's text of several arrays", "save one of them with csvwrite"),
    (
        |h| h.starts("netcdf ") && h.lines[0].ends_with('{'),
        "CDL, the text form of NetCDF",
        "convert it with ncgen",
    ),
    (
        |h| h.starts("version https://git-lfs"),
        "a Git LFS pointer",
        "fetch the file itself with git lfs pull",
    ),
    (
        |h| h.starts("/annex/objects/") || h.mentions(".git/annex/objects/"),
        "a git-annex pointer",
        "fetch the file itself with git annex get",
    ),
    (
        |h| ["projcs[", "geogcs[", "projcrs[", "geogcrs["].iter().any(|word| h.starts(word)),
        "a coordinate system in WKT",
        NO_ARRAY,
    ),
    (|h| h.starts("%pdf-"), "PDF", BY_GDAL),
    (|h| h.starts("%!ps"), "PostScript", NO_ARRAY),
];

pub fn find(text: &str, is_text: bool) -> Option<Foreign> {
    let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let header = Header { lines: lines.map(str::to_lowercase).collect(), is_text };
    let found = FORMATS.iter().find(|(fits, ..)| fits(&header));
    found.map(|&(_, name, cure)| Foreign { name, cure })
}

impl Header {
    fn starts(&self, text: &str) -> bool {
        self.lines.first().is_some_and(|line| line.starts_with(text))
    }

    fn first_is(&self, text: &str) -> bool {
        self.lines.first().is_some_and(|line| line == text)
    }

    fn any(&self, fits: impl Fn(&str) -> bool) -> bool {
        self.lines.iter().any(|line| fits(line))
    }

    fn mentions(&self, text: &str) -> bool {
        self.any(|line| line.contains(text))
    }

    /// Whether this is the first word of a line.
    fn has_key(&self, key: &str) -> bool {
        self.any(|line| line.split([' ', '\t', '=', ':', '.']).next() == Some(key))
    }

    /// How many numbers a line has, if it has nothing else.
    fn numbers_on(&self, line: usize) -> usize {
        let words = || self.lines.get(line).into_iter().flat_map(|line| line.split_whitespace());
        if words().all(|word| word.parse::<f64>().is_ok()) { words().count() } else { 0 }
    }

    /// A title or a name may be in angle brackets too, but is never closed.
    fn is_markup(&self) -> bool {
        let is_declared = ["<?xml", "<!doctype", "<!--"].iter().any(|start| self.starts(start));
        let is_closed = ["</", "/>", "=\""].iter().any(|sign| self.mentions(sign));
        is_declared || (self.is_text && self.starts("<") && is_closed)
    }

    fn is_html(&self) -> bool {
        let tags = ["<html", "<!doctype html", "<body", "<table"];
        (self.is_text && self.starts("<html"))
            || (self.is_markup() && tags.iter().any(|tag| self.mentions(tag)))
    }

    fn is_geojson(&self) -> bool {
        let members = ["\"featurecollection\"", "\"geometry\"", "\"coordinates\"", "\"topology\""];
        self.starts("{") && self.mentions("\"type\"") && members.iter().any(|m| self.mentions(m))
    }

    fn is_zmap(&self) -> bool {
        let is_grid = |line: &str| line.split(',').nth(1).is_some_and(|kind| kind.trim() == "grid");
        self.any(|line| line.starts_with('@') && is_grid(line)) && self.any(|line| line == "@")
    }

    /// Only one matrix of two axes is a table below its comments.
    fn is_octave(&self) -> bool {
        let arrays = self.lines.iter().filter(|line| line.starts_with("# name: ")).count();
        let is_special = self.mentions("# ndims: ") || self.mentions("# nnz: ");
        self.mentions("# type: ") && (arrays > 1 || (arrays == 1 && is_special))
    }

    /// A column may be called `P2`, so the numbers below must fit the header or fit no table.
    fn is_netpbm(&self) -> bool {
        let lines = self.lines.iter().filter_map(|line| line.split('#').next());
        let lines: Vec<Vec<_>> = lines.map(|line| line.split_whitespace().collect()).collect();
        let words = lines.concat();
        let [kind, width, height, rest @ ..] = &words[..] else { return false };
        let (channels, has_maximum) = match *kind {
            "p1" | "p4" => (1, false),
            "p2" | "p5" | "pf" => (1, true),
            "p3" | "p6" => (3, true),
            _ => return *kind == "p7" && self.has_key("width"),
        };
        let [Ok(width), Ok(height)] = [width, height].map(|side| side.parse::<u32>()) else {
            return false;
        };
        let samples = u128::from(width) * u128::from(height) * channels;
        let is_complete = samples > 0 && rest.len() as u128 == samples + u128::from(has_maximum);
        // The last line may be cut off.
        let rows = lines.get(1..lines.len() - 1).unwrap_or_default();
        let widths: Vec<_> = rows.iter().map(Vec::len).filter(|&len| len > 0).collect();
        let is_ragged = lines[0].len() > 1 || widths.windows(2).any(|pair| pair[0] != pair[1]);
        let is_sized = self.numbers_on(1) == 2 && self.numbers_on(2) == 1;
        !self.is_text || is_complete || is_ragged || is_sized
    }
}
