"""What a file's ICC profile says of its values."""

from io import BytesIO

import PIL.Image
from PIL import ImageCms

from ..restoration.settings import Encoding

# The middle value in sRGB, which is 128 for a curve like that, and 188 for light itself.
_LIKE_SRGB, _LINEAR = range(118, 139), range(178, 199)


def encoding_of(profile: bytes | None) -> Encoding:
    """It stays open if there is no profile, or that has some other curve, such as one for print."""
    if not profile:
        return "auto"
    try:
        own = ImageCms.ImageCmsProfile(BytesIO(profile))
        grey = PIL.Image.new("L", (1, 1), 128).convert("L" if own.profile.xcolor_space == "GRAY" else "RGB")
        shown = ImageCms.profileToProfile(grey, own, ImageCms.createProfile("sRGB"), outputMode="RGB")
    except (OSError, ImageCms.PyCMSError):
        return "auto"
    middle = (shown or grey).tobytes()[1]
    return "srgb" if middle in _LIKE_SRGB else "linear" if middle in _LINEAR else "auto"
