"""What a file's ICC profile says of its values."""

from io import BytesIO
from typing import Any

import PIL.Image
from PIL import ImageCms

from ..restoration.settings import BASELINE, Encoding

# The middle value in sRGB, which is 128 for a curve like that, and 188 for light itself.
_LIKE_SRGB, _LINEAR = range(118, 139), range(178, 199)


def with_encoding(options: dict[str, Any], of_profile: Encoding) -> dict[str, Any]:
    """Unless the options name one, or a published method, which takes the values as they are."""
    is_open = options.get("encoding", "auto") == "auto" and options.get("preset") != "paper"
    is_decided = is_open and options.get("method") != BASELINE and of_profile != "auto"
    return options | {"encoding": of_profile} if is_decided else options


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
