"""Make a PNG figure smaller."""

import io

from PIL import Image

OPAQUE = 255  # in the alpha channel


def shrink(png: bytes, palette: bool = False) -> bytes:
    """The same picture without its alpha channel, if that is opaque; or else ``png`` itself.

    No pixel changes, unless ``palette`` allows 256 colours only. That cuts a map to about a third.
    """
    image = Image.open(io.BytesIO(png))
    if image.convert("RGBA").getchannel("A").getextrema() != (OPAQUE, OPAQUE):
        return png
    opaque = image.convert("RGB")
    if palette:
        opaque = opaque.quantize(256, Image.Quantize.MAXCOVERAGE)
    stream = io.BytesIO()
    opaque.save(stream, "png", dpi=image.info.get("dpi"))
    return min(png, stream.getvalue(), key=len)
