"""PNG. Pillow reads only 8 of a colour's 16 bits, so imagecodecs handles the pixels."""

import json
import struct
import warnings
import zlib
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
from PIL import PngImagePlugin

from ...description.image import Image, own_metadata, with_own_metadata
from ...notes import Note
from ...restoration.arrays import read
from ..limits import check_fits, check_length, reading
from .dpi import dots_per_inch
from .pillow import described_by

_KEYWORD = "napari-gsr"
_HEADER_END = 33
_MOST_COMPRESSION = 1032


def read_png(path: Path) -> Image:
    with reading(path, "PNG"), PngImagePlugin.PngImageFile(path) as header:
        check_fits(path, (header.height, header.width, len(header.getbands())), np.uint16)
        check_length(path, header.height * header.width // (8 * _MOST_COMPRESSION))
        if header.n_frames > 1:
            warnings.warn(f"{path} is an animation; only its first frame is read.", stacklevel=2)
        pixels = imagecodecs.png_decode(path.read_bytes())
        if header.mode == "1" and pixels.ndim == 2:
            pixels = pixels > 0
        elif header.mode == "P" and (pixels[..., 1:3] == pixels[..., :1]).all():
            pixels = pixels[..., 0] if pixels.shape[-1] == 3 else pixels[..., 2:]
        return with_own_metadata(described_by(header, pixels), json.loads(header.info.get(_KEYWORD, "{}")))


def png_unsupported_reason(image: Image) -> str | None:
    flat, dtype = image.squeezed(), np.dtype(image.data.dtype)
    if set(flat.names) - {"y", "x", "s"}:
        return f"PNG holds one grey or RGB picture, not axes {', '.join(flat.names)} of shape {flat.data.shape}"
    if dtype.name not in ("uint8", "uint16") and not (dtype.kind == "b" and len(flat.axes) == 2):
        said = "PNG holds 8- or 16-bit whole numbers, not {dtype} ({option.dtype} uint8 or uint16 rounds to them)"
        return Note(said, dtype=dtype.name)
    return None


def write_png(path: Path, image: Image) -> None:
    image = image.squeezed().ending_in("yxs")
    pixels = read(image.data, (slice(None),))
    if pixels.dtype.kind == "b":
        PIL.Image.fromarray(pixels).save(buffer := BytesIO(), "PNG")
        encoded = buffer.getvalue()
    else:
        encoded = bytes(imagecodecs.png_encode(np.array(pixels, pixels.dtype.name, order="C")))
    chunks = [_chunk(b"tEXt", f"{_KEYWORD}\0{json.dumps(own_metadata(image))}".encode())]
    per_metre = [round(count / 0.0254) for count in dots_per_inch(image)]
    if all(0 < count < 2**31 for count in per_metre):
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if image.icc_profile:
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc_profile)))
    path.write_bytes(b"".join([encoded[:_HEADER_END], *chunks, encoded[_HEADER_END:]]))


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
