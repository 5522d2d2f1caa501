"""Made-up files that stand in for the real samples, so that their tests also run in a clone.

Each has the name and the kind of a file in ../shared/data, and is written by another library.
"""

import json
from pathlib import Path
from typing import Any

import netCDF4
import nibabel
import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from PIL import ExifTags, Image
from scipy import ndimage

UTM = {"crs": "EPSG:32618", "transform": Affine(30, 0, 600000, 0, -30, 4500000)}
DEGREES = {"crs": "EPSG:4326", "transform": Affine(1 / 1200, 0, -113.25, 0, -1 / 1200, 37.5)}
ROTATED = {"crs": "EPSG:32618", "transform": UTM["transform"] @ Affine.rotation(30)}


def write_all(folder: Path) -> None:
    write_tiffs(folder)
    write_sea(folder / "tos_O1_2001-2002.nc")
    write_projected_grid(folder / "lcc_km.nc")
    write_pictures(folder)

    volume = hills(20, 24, 12).astype("int16")
    nibabel.Nifti1Image(volume, np.diag([-2.0, 2, 3, 1])).to_filename(  # type: ignore[no-untyped-call]
        folder / "anatomical.nii.gz"
    )
    waves = hills(3, 4) + 1j * hills(4, 3).T
    np.save(folder / "example_c64_little_endian_standard.npy", waves)

    variables = {"tos_O1_2001-2002.nc": "tos", "lcc_km.nc": "prcp"}
    expected = {file: {"options": {"variable": name}} for file, name in variables.items()}
    (folder / "expected.json").write_text(json.dumps(expected))


def hills(*shape: int) -> NDArray[np.float64]:
    """Smooth cells from 0 to 255, which depend only on the shape."""
    cells: NDArray[np.float64] = ndimage.gaussian_filter(np.random.default_rng(0).random(shape), 3)
    cells -= cells.min()
    cells /= cells.max()
    return 255 * cells


def write_tiff(path: Path, bands: NDArray[Any], **options: object) -> None:
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **options) as f:
        f.write(bands)


def write_tiffs(folder: Path) -> None:
    write_tiff(folder / "L7_ETMs.tif", hills(6, 352, 349).astype("uint8"), **UTM)
    write_tiff(folder / "srtm.tif", (10 * hills(1, 230, 240)).astype("uint16"), **DEGREES)
    write_tiff(folder / "rotated.tif", hills(1, 45, 40).astype("uint8"), **ROTATED)
    write_tiff(folder / "all-nodata.tif", np.zeros((4, 70, 80), "uint16"), nodata=0, **UTM)

    scene = hills(3, 300, 320).astype("uint8")
    scene[:, :40, :60] = 0
    write_tiff(folder / "RGB.byte.tif", scene, nodata=0, photometric="RGB", **UTM)

    island = hills(1, 290, 220).astype("float32")
    island[island < 90] = -9999
    write_tiff(folder / "nz_elev.tif", island, nodata=-9999, compress="lzw", **UTM)


def add_axis(file: netCDF4.Dataset, name: str, values: NDArray[Any], **attributes: str) -> None:
    file.createDimension(name, len(values))
    variable = file.createVariable(name, "f8", (name,))
    variable[:] = values
    variable.setncatts(attributes)


def write_sea(path: Path) -> None:
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        days = np.arange(15, 720, 30)
        add_axis(file, "time", days, units="days since 2001-1-1", calendar="360_day")
        add_axis(file, "lat", np.arange(-79.5, 90), units="degrees_north")
        add_axis(file, "lon", np.arange(1, 360, 2), units="degrees_east")
        sea = np.ma.masked_array(271 + hills(24, 170, 180) / 8)
        sea[:, hills(170, 180) > 150] = np.ma.masked
        variable = file.createVariable("tos", "f4", ("time", "lat", "lon"), fill_value=1e20)
        variable[:] = sea
        variable.units = "K"


def write_projected_grid(path: Path) -> None:
    """A Lambert conformal conic grid whose coordinates are in kilometres."""
    with netCDF4.Dataset(path, "w") as file:
        add_axis(file, "time", np.zeros(1), units="days since 1980-01-01")
        for name, values in [("y", -120 - np.arange(57)), ("x", -778 + np.arange(62))]:
            add_axis(file, name, values, units="km", standard_name=f"projection_{name}_coordinate")
        file.createVariable("projection", "i2").setncatts(
            {
                "grid_mapping_name": "lambert_conformal_conic",
                "standard_parallel": [25.0, 60.0],
                "longitude_of_central_meridian": -100.0,
                "latitude_of_projection_origin": 42.5,
                "false_easting": 0.0,
                "false_northing": 0.0,
                "semi_major_axis": 6378137.0,
                "inverse_flattening": 298.257223563,
            }
        )
        variable = file.createVariable("prcp", "f4", ("time", "y", "x"), compression="zlib")
        variable[:] = hills(1, 57, 62)
        variable.grid_mapping = "projection"


def write_pictures(folder: Path) -> None:
    Image.fromarray(hills(150, 190).astype("uint8")).save(folder / "coins.png")

    photo = Image.fromarray(hills(120, 160, 3).astype("uint8"))
    photo.save(folder / "rocket.jpg", subsampling="4:4:4")
    photo.save(folder / "cat.jpg", progressive=True)
    mirrored = Image.Exif()
    mirrored[ExifTags.Base.Orientation] = 2
    photo.save(folder / "portrait_2.jpg", exif=mirrored)

    photo.quantize(200).save(folder / "tbbn3p08.png", transparency=0)
    first, *others = (photo.rotate(angle).quantize(64) for angle in (0, 20, 40))
    first.save(folder / "no_time_for_that_tiny.gif", save_all=True, append_images=others)
    first.save(
        folder / "mixed-disposal.gif", save_all=True, append_images=others, disposal=[1, 2, 3]
    )
