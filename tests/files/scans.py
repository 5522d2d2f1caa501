"""Makes DICOM files with pydicom, and finds where their voxels are."""

import io
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.encaps import encapsulate

from database import Database
from files import zipped

# It warns that it is experimental.
with warnings.catch_warnings(action="ignore"):
    from nibabel.nicom.dicomwrappers import wrapper_from_data

# The real files that come with the two packages.
PYDICOM_FILES = Path(pydicom.__file__).parent / "data/test_files"
NIBABEL_FILES = Path(nibabel.__file__).parent / "nicom/tests/data"
AXIAL = [1.0, 0, 0, 0, 1, 0]
TO_RAS = np.array([-1, -1, 1])


def item(**elements: Any) -> Dataset:
    data = Dataset()
    for name, value in elements.items():
        setattr(data, name, value)
    return data


def image(cells: NDArray[Any], syntax: str = uid.ExplicitVRLittleEndian, **more: Any) -> Dataset:
    """Cells are [frame,] row, column[, sample]. They are stored uncompressed."""
    samples = more.get("SamplesPerPixel", 1)
    *frames, rows, columns = cells.shape if samples == 1 else cells.shape[:-1]
    bits = 8 * cells.itemsize
    data = item(
        SOPClassUID=uid.CTImageStorage,
        SOPInstanceUID=uid.generate_uid(),
        SeriesInstanceUID="1.2.3.4",
        SeriesNumber=2,
        Rows=rows,
        Columns=columns,
        SamplesPerPixel=samples,
        PhotometricInterpretation="MONOCHROME2",
        BitsAllocated=bits,
    )
    if frames:
        data.NumberOfFrames = frames[0]
    if samples > 1:
        data.PlanarConfiguration = 0
    stored = (cells.byteswap() if syntax == uid.ExplicitVRBigEndian else cells).tobytes()
    if cells.dtype.kind == "f":
        setattr(data, "FloatPixelData" if bits == 32 else "DoubleFloatPixelData", stored)
    else:
        data.update(item(BitsStored=bits, HighBit=bits - 1))
        data.PixelRepresentation = int(cells.dtype.kind == "i")
        data.add_new("PixelData", "OB" if bits == 8 else "OW", stored)
    data.update(item(**more))
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = uid.UID(syntax)
    return data


def compressed(data: Dataset, syntax: str, frames: Iterable[bytes], **layout: Any) -> Dataset:
    """The same image with these frames for its pixels."""
    data.add_new("PixelData", "OB", encapsulate([bytes(frame) for frame in frames], **layout))
    data["PixelData"].is_undefined_length = True
    data.file_meta.TransferSyntaxUID = uid.UID(syntax)
    return data


def as_file(data: Dataset) -> bytes:
    file = io.BytesIO()
    data.save_as(file, enforce_file_format=True)
    return file.getvalue()


def archive(files: Iterable[Dataset | bytes]) -> bytes:
    contents = [file if isinstance(file, bytes) else as_file(file) for file in files]
    return zipped({f"scan/IM{number}": content for number, content in enumerate(contents)})


def told(db: Database) -> list[str]:
    """The notices, without that of making the table."""
    return [notice for notice in db.notices if not notice.endswith("skipping")]


def decimals(numbers: Iterable[float]) -> list[str]:
    return [f"{number:.7f}" for number in numbers]


def slices(
    cells: NDArray[Any],
    orientation: Sequence[float] = AXIAL,
    step: Sequence[float] = (0, 0, 2.5),
    **more: Any,
) -> list[Dataset]:
    """A file for each plane of `cells`. Their instance numbers run against their positions."""
    others = {name: value for name, value in more.items() if name != "InstanceNumber"}
    return [
        image(
            plane,
            ImagePositionPatient=decimals(np.array([-90, 35.5, 12]) + index * np.array(step)),
            ImageOrientationPatient=decimals(orientation),
            PixelSpacing=[0.5, 0.75],
            InstanceNumber=more.get("InstanceNumber", len(cells) - index),
            **others,
        )
        for index, plane in enumerate(cells)
    ]


def shuffled(files: Sequence[Dataset]) -> list[Dataset]:
    return [files[index] for index in np.random.default_rng(3).permutation(len(files))]


def assert_placed(nifti: bytes, files: Iterable[Dataset]) -> None:
    """Each voxel that nibabel finds in the files has its value at its place in the NIfTI file."""
    exported = nibabel.Nifti1Image.from_bytes(nifti)
    cells = np.atleast_3d(exported.get_fdata())
    count = 0
    for file in files:
        theirs: Any = wrapper_from_data(file)  # type: ignore[no-untyped-call]
        values = np.atleast_3d(theirs.get_data())
        voxels = np.indices(values.shape).reshape(3, -1)
        places = (theirs.affine[:3, :3] @ voxels).T + theirs.affine[:3, 3]
        inverse = np.linalg.inv(exported.affine)
        ours = inverse[:3, :3] @ (places * TO_RAS).T + inverse[:3, 3:]
        nearest = ours.round().astype(int)
        assert np.abs(ours - nearest).max() < 2e-3
        assert nearest.min() >= 0
        np.testing.assert_allclose(cells[tuple(nearest)], values.ravel(), rtol=1e-12)
        count += values.size
    assert count == cells.size
