"""Animated PNG, and other files with more than one picture."""

import io
import itertools
import struct
import zlib

import nibabel
import numpy as np
import pytest
from PIL import Image, ImageSequence

from files import assert_alike, assert_same, attrs, band, bands, load, random, refused, smooth


def patches(mode):
    """A whole picture and three small ones."""
    images = []
    for size in [(11, 9), (5, 4), (6, 5), (4, 3)]:
        noise = random("uint8", *size, len(mode))
        if mode.endswith("A"):
            noise[..., -1] = np.where(noise[..., -1] < 90, 0, 255)
        images.append(Image.frombytes(mode, size, noise.tobytes()))
        if mode == "P":
            images[-1].putpalette(random("uint8", 768).tobytes())
    return images


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def animation(images, disposals, blend):
    """Each image lies a little further down and to the right. Pillow writes only some of these."""
    numbers = itertools.count()
    count = sum(image is not None for image in images)
    parts = []
    for step, (image, disposal) in enumerate(zip(images, disposals, strict=True)):
        if image is None:
            continue
        still = saved([image])
        start = still.index(b"IDAT")
        rows = still[start + 4 : -16]
        control = (next(numbers), *image.size, 2 * step, step, step, 8, disposal, blend)
        if step == 0:
            parts += [still[: start - 4], chunk(b"acTL", struct.pack(">II", count, 0))]
        parts.append(chunk(b"fcTL", struct.pack(">5I2H2B", *control)))
        numbered = struct.pack(">I", next(numbers)) + rows if step else b""
        parts.append(chunk(b"fdAT", numbered) if step else chunk(b"IDAT", rows))
    return b"".join(parts) + chunk(b"IEND", b"")


def saved(images, format="png", **options):
    file = io.BytesIO()
    images[0].save(file, format, save_all=True, append_images=images[1:], **options)
    return file.getvalue()


def by_pillow(file):
    frames = ImageSequence.Iterator(Image.open(io.BytesIO(file)))
    return np.stack([np.atleast_3d(f.convert("RGB") if f.mode == "P" else f) for f in frames])


def cells(db):
    return np.ma.stack(bands(db), axis=-1)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_frames_are_drawn_as_a_viewer_does(db, mode):
    for disposal, blend in itertools.product([[0, 0, 0, 0], [1, 0, 1, 0], [0, 2, 2, 0]], [0, 1]):
        if mode == "P" and 1 in disposal:
            continue  # Pillow clears to the palette's first colour, and a viewer to nothing.
        file = animation(patches(mode), disposal, blend)
        load(db, file)
        expected = by_pillow(file)
        if blend and 2 in disposal:
            # Pillow blends into the picture that it is to go back to, so each is drawn by itself.
            for frame in (2, 3):
                only = [each if at in (0, frame) else None for at, each in enumerate(patches(mode))]
                expected[frame] = by_pillow(animation(only, [0] * 4, blend))[1]
        assert_same(cells(db)[..., : expected.shape[-1]], expected)
    assert db.one("SELECT md_domain(a)::text FROM t") == "[frame(0:3),y(0:8),x(0:10)]"
    assert attrs(db) == {"delays": [0, 125, 250, 375]}


def test_what_no_frame_covers_is_transparent(db):
    load(db, animation([Image.new("L", (3, 2), 7), Image.new("L", (1, 1), 9)], [1, 0], 0))
    grey, alpha = bands(db)
    assert grey.tolist() == [[[7, 7, 7], [7, 7, 7]], [[0, 0, 0], [0, 0, 9]]]
    assert np.array_equal(alpha, 255 * (grey > 0))


def test_partly_transparent_frames_are_mixed(db):
    below, above = (Image.fromarray(each) for each in random("uint8", 2, 9, 11, 4) | 32)
    load(db, saved([below, above], blend=1))
    assert np.abs(cells(db)[1].astype(int) - Image.alpha_composite(below, above)).max() <= 1


def test_frames_of_other_depths(db):
    for stack in (random("uint16", 3, 5, 9), random("bool", 3, 5, 9)):
        load(db, saved([Image.fromarray(each) for each in stack]))
        assert_same(band(db), stack)


def test_a_transparent_colour_shows_what_is_below(db):
    frames = [Image.frombytes("L", (3, 1), bytes(row)) for row in ([5, 1, 2], [3, 5, 4])]
    load(db, saved(frames, transparency=5, blend=1))
    assert band(db).tolist() == [[[None, 1, 2]], [[3, 1, 4]]]


def test_a_still_image_that_is_no_frame_is_told(db):
    images = [Image.fromarray(each) for each in random("uint8", 3, 4, 5)]
    file = saved(images, default_image=True)
    load(db, file)
    assert_same(band(db), np.stack(images[1:]))
    assert 'option "animation": false reads it' in db.notices[-1]
    load(db, file, animation=False)
    assert_same(band(db), np.array(images[0]))


def test_an_animation_that_is_cut_off_is_refused(db):
    file = animation(patches("RGB"), [0] * 4, 0)
    for end in (file.rindex(b"fcTL") - 4, file.rindex(b"fdAT") + 20):
        assert refused(db, "22P03", file[:end]) == "invalid png file: truncated"


def test_the_other_pictures_of_a_jpeg_file(db):
    images = [Image.fromarray(each) for each in smooth(3, 40, 50)]
    for file in (saved(images, "mpo"), b"".join(saved([each], "mpo") for each in images)):
        load(db, file)
        assert 'first of 3 pictures is read: option "page"' in db.notices[-1]
        load(db, file, page=2)
        assert_alike(band(db), np.array(images[2]))
        assert "from 0 to 2" in refused(db, "22023", file, page=3)


def test_what_else_a_nifti_file_has_is_told(db):
    image = nibabel.Nifti1Image(random("int16", 4, 5), np.eye(4))
    load(db, image.to_bytes() * 2)
    assert db.notices[-1] == "392 bytes after the cells are left out"
    for code in ("comment", 44):
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension(code, b"{}"))
    load(db, image.to_bytes())
    assert "MRS extension" in db.notices[-1]
