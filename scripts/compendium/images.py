"""Make a PNG figure smaller."""

import io

from PIL import Image

LARGE = 700_000  # bytes; only a sheet of many maps is larger, and a palette cuts it to a quarter


def shrink(png: bytes, preview: bool = False) -> bytes:
    """The same picture without its alpha channel, if that is opaque; or else ``png`` itself.

    No pixel changes, except that a ``LARGE`` ``preview`` in a notebook keeps only 256 colours.
    """
    image = Image.open(io.BytesIO(png))
    if image.mode != "RGBA" or image.getchannel("A").getextrema() != (255, 255):
        return png
    opaque = image.convert("RGB")
    if preview and len(png) > LARGE:
        opaque = opaque.quantize(256, Image.Quantize.MAXCOVERAGE)
    stream = io.BytesIO()
    opaque.save(stream, "png", dpi=image.info.get("dpi"))
    return min(png, stream.getvalue(), key=len)
