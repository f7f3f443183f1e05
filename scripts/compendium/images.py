"""Make a PNG figure smaller."""

import io

from PIL import Image

OPAQUE = 255  # in the alpha channel


def shrink(png: bytes, colours: int | None = None) -> bytes:
    """The same picture without its alpha channel, if that is opaque; or else ``png`` itself.

    No pixel changes, unless the picture is cut to a number of ``colours``.
    """
    image = Image.open(io.BytesIO(png))
    if image.convert("RGBA").getchannel("A").getextrema() != (OPAQUE, OPAQUE):
        return png
    opaque = image.convert("RGB")
    if colours:
        opaque = opaque.quantize(colours, Image.Quantize.MAXCOVERAGE)
    stream = io.BytesIO()
    opaque.save(stream, "png", dpi=image.info.get("dpi"))
    return min(png, stream.getvalue(), key=len)
