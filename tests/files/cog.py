"""Checks a Cloud Optimized GeoTIFF against the layout that GDAL documents, and reads its levels."""

import io
from typing import Any

import numpy as np
import rasterio
import tifffile
from numpy.typing import NDArray


def assert_layout(file: bytes) -> None:
    """The directories come first, and then the tiles with no gaps, from the smallest overview."""
    with rasterio.MemoryFile(file) as memory, memory.open() as dataset:
        assert dataset.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    with tifffile.TiffFile(io.BytesIO(file)) as tiff:
        pages: list[Any] = list(tiff.pages)
    starts = [page.offset for page in pages]
    assert starts == sorted(starts)
    images = [page for page in pages if not page.is_mask]
    masks = [page for page in pages if page.is_mask]
    assert len(masks) in (0, len(images))
    assert (b"MASK_INTERLEAVED_WITH_IMAGERY=YES" in file[: starts[0]]) == bool(masks)
    assert [page.is_reduced for page in images] == [False] + [True] * (len(images) - 1)
    position = images[-1].dataoffsets[0] - 4
    assert position > starts[-1]
    for level in reversed(range(len(images))):
        for tile in range(len(images[level].dataoffsets)):
            for page in [images[level], *masks[level : level + 1]]:
                assert page.dataoffsets[tile] == position + 4
                length = page.databytecounts[tile]
                assert int.from_bytes(file[position : position + 4], "little") == length
                position += length + 8
                assert file[position - 8 : position - 4] == file[position - 4 : position]
    assert position == len(file)


def levels(file: bytes) -> list[Any]:
    """The image and each overview as GDAL reads them, with nulls masked."""
    with rasterio.MemoryFile(file) as memory:
        with memory.open() as dataset:
            found = [dataset.read(masked=True)]
            overviews = len(dataset.overviews(1))
        for level in range(overviews):
            with memory.open(overview_level=level) as overview:
                found.append(overview.read(masked=True))
    return [np.ma.masked_array(level, np.ma.getmaskarray(level)) for level in found]


def halved(bands: NDArray[Any]) -> Any:
    """The mean by area of what is not masked, over half as many rows and columns, rounded up."""

    def totals(cells: NDArray[Any], axis: int) -> NDArray[Any]:
        cells = np.moveaxis(cells, axis, -1)
        extent = cells.shape[-1]
        edges = np.linspace(0, extent, (extent + 1) // 2 + 1)
        whole = np.minimum(edges.astype(int), extent - 1)
        before = (np.cumsum(cells, -1) - cells)[..., whole] + cells[..., whole] * (edges - whole)
        return np.asarray(np.moveaxis(np.diff(before), -1, axis))

    sums = totals(totals(np.ma.filled(bands, 0).astype(float), 1), 2)
    areas = totals(totals(1.0 - np.ma.getmaskarray(bands), 1), 2)
    return sums / np.ma.masked_less(areas, 1e-9)
