"""What Pillow reads for us: JPEG, colour spaces that need converting, and the headers of PNG files."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import numpy as np
import PIL.Image
from PIL import ExifTags, ImageCms, JpegImagePlugin

from ...description.image import Axis, Image
from ..limits import check_fits, check_length, reading
from .appearance import upright


def read_jpeg(path: Path) -> Image:
    # Pillow's JPEG class, used directly, skips its fixed limit on pixels. Our own size checks replace it.
    with reading(path, "JPEG"), JpegImagePlugin.JpegImageFile(path) as photo:
        check_fits(path, (photo.height, photo.width, 4), np.uint8)
        # Each 8 × 8 block takes at least a bit, and the decoder would make up the ones that are not there.
        check_length(path, photo.height * photo.width // 512)
        return replace(from_pillow(photo), traits=frozenset({"lossy"}))


def from_pillow(photo: PIL.Image.Image) -> Image:
    """Grey or RGB, upright."""
    photo.load()
    if photo.mode in ("L", "RGB"):
        return described_by(photo, np.asarray(photo))
    profile = photo.info.pop("icc_profile", None)
    return described_by(photo, np.asarray(_in_srgb(photo, profile)))


def described_by(photo: PIL.Image.Image, pixels: np.ndarray) -> Image:
    """The pixels with the resolution, colour profile and orientation that Pillow found."""
    across, down = (float(dots) for dots in photo.info.get("dpi", (0, 0)))
    known = across > 1 and down > 1
    axes = [Axis(name, 1 / dots, "inch") if known else Axis(name) for name, dots in (("y", down), ("x", across))]
    image = Image(pixels, (*axes, Axis("s"))[: pixels.ndim], icc_profile=photo.info.get("icc_profile"))
    # The base class's method reads what the header held; PNG's own would decode all the pixels again.
    return upright(image, PIL.Image.Image.getexif(photo).get(ExifTags.Base.Orientation))


def _in_srgb(photo: PIL.Image.Image, profile: bytes | None) -> PIL.Image.Image:
    if profile and photo.mode == "CMYK":
        try:
            srgb = ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(photo, BytesIO(profile), srgb, outputMode="RGB") or photo
        except ImageCms.PyCMSError:
            pass  # Viewers, too, pass over a profile that they cannot use.
    return photo.convert("RGB")
