import io

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from compendium.images import shrink


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA")).astype(int)


def test_a_smooth_picture_shrinks_without_changing_a_pixel():
    figure, stream = Figure(), io.BytesIO()
    figure.subplots().imshow(np.random.default_rng(0).random((9, 9, 3)), interpolation="bicubic")
    figure.savefig(stream, format="png")
    small = shrink(stream.getvalue())
    assert len(small) < len(stream.getvalue())
    assert (pixels(small) == pixels(stream.getvalue())).all()


def test_a_transparent_picture_is_left_alone():
    stream = io.BytesIO()
    noise = np.random.default_rng(0).integers(256, size=(99, 99, 4), dtype="u1")
    Image.fromarray(noise).save(stream, "png")
    assert shrink(stream.getvalue()) == stream.getvalue()


def test_only_a_preview_of_a_large_picture_loses_colours():
    stream = io.BytesIO()
    noise = np.random.default_rng(0).integers(40, size=(700, 700, 3), dtype="u1")
    Image.fromarray(noise).convert("RGBA").save(stream, "png")
    large = stream.getvalue()
    assert (pixels(shrink(large)) == pixels(large)).all()
    assert len(shrink(large, preview=True)) < len(large) / 2
