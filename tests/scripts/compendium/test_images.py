import base64
import io

import numpy as np
from matplotlib.figure import Figure
from nbformat import v4
from PIL import Image

from compendium.images import shrink
from compendium.tidy import MOST_BYTES, tidy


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


def test_a_large_notebook_loses_colours_in_its_largest_pictures_until_it_fits():
    def picture(side):
        stream = io.BytesIO()
        noise = np.random.default_rng(0).integers(40, size=(side, side, 3), dtype="u1")
        Image.fromarray(noise).save(stream, "png")
        return base64.b64encode(stream.getvalue()).decode()

    small, large = picture(100), picture(650)
    outputs = [v4.new_output("display_data", {"image/png": png}) for png in (small, large)]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(outputs=outputs)])
    assert len(v4.writes(notebook)) > MOST_BYTES
    tidy(notebook, {})
    assert len(v4.writes(notebook)) < MOST_BYTES
    kept = notebook.cells[0].outputs[0].data["image/png"]
    assert (pixels(base64.b64decode(kept)) == pixels(base64.b64decode(small))).all()
