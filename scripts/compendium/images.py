"""Make a PNG figure smaller without changing a pixel."""

import io

from PIL import Image


def shrink(png: bytes) -> bytes:
    """The same picture without its alpha channel, if that is opaque; or else ``png`` itself."""
    image = Image.open(io.BytesIO(png))
    if image.mode != "RGBA" or image.getchannel("A").getextrema() != (255, 255):
        return png
    stream = io.BytesIO()
    image.convert("RGB").save(stream, "png", dpi=image.info.get("dpi"))
    return min(png, stream.getvalue(), key=len)
