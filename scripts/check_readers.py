"""Compare our reading of a folder of microscopes' files with what another library reads.

    python scripts/check_readers.py FOLDER

CZI is compared with Zeiss's pylibCZIrw and NDTiff with Micro-Manager's ndstorage, which share no code with our readers.
ND2 and LIF are compared with the whole arrays of nd2 and liffile, from which we read single frames.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from io import StringIO
from itertools import product
from pathlib import Path

import numpy as np

from napari_gsr.description.image import Image
from napari_gsr.description.optics import z_direction_of
from napari_gsr.description.units import converted
from napari_gsr.files.images import read_series


@dataclass
class Scene:
    """What the other library reads. Lengths are in micrometres, and None is not compared."""

    pixels: np.ndarray
    axes: str
    spacing: dict[str, float] = field(default_factory=dict)
    channels: list[str] | None = None
    name: str | None = None
    z_direction: str | None = None


def nd2_scenes(path: Path) -> Iterator[Scene]:
    import nd2

    with nd2.ND2File(path) as file:
        axes, pixels = "".join(file.sizes).lower(), file.asarray()
        if file.is_rgb and not file.is_legacy:
            pixels = pixels[..., [2, 1, 0, 3][: pixels.shape[-1]]]
        spacing, channels, direction = {}, None, None
        if not file.is_legacy:
            known = zip("xyz", file.voxel_size(), file.metadata.channels[0].volume.axesCalibrated, strict=True)
            spacing = {name: size for name, size, is_calibrated in known if is_calibrated}
            channels = [each.channel.name for each in file.metadata.channels]
            # Where the drive was for each frame if that was logged, or else where it was meant to be.
            events = [each for each in file.events() if "Z Index" in each][::-1]
            heights = {each["Z Index"]: each.get("Z Coord [µm]", each["Z-Series"]) for each in events}
            direction = z_direction_of(heights[plane] for plane in sorted(heights))
        for scene in np.moveaxis(pixels, axes.index("p"), 0) if "p" in axes else [pixels]:
            yield Scene(scene, axes.replace("p", ""), spacing, channels, z_direction=direction)


def czi_scenes(path: Path) -> Iterator[Scene]:
    from pylibCZIrw import czi

    with czi.open_czi(str(path)) as file:
        ranges = {code: range(*ends) for code, ends in file.total_bounding_box.items() if code in "TCZ"}
        items = ((file.metadata["ImageDocument"]["Metadata"].get("Scaling") or {}).get("Items") or {}).get("Distance")
        spacing = {each["@Id"].lower(): 1e6 * float(each["Value"]) for each in items or () if float(each["Value"])}
        for scene, box in (file.scenes_bounding_rectangle or {None: file.total_bounding_rectangle}).items():
            places = (dict(zip(ranges, place, strict=True)) for place in product(*ranges.values()))
            planes = np.array([file.read(roi=box, plane=place, scene=scene)[..., ::-1] for place in places])
            pixels = planes.reshape(*map(len, ranges.values()), *planes.shape[1:])
            yield Scene(pixels, "".join(ranges).lower() + "yxs", spacing)


def lif_scenes(path: Path) -> Iterator[Scene]:
    import liffile

    with liffile.LifFile(path) as file:
        for image in file.images:
            if image.is_flim or len(set(image.sizes) - set("CSM")) < 2:
                continue
            axes, pixels = "".join(image.sizes).lower(), image.asarray()
            lengths = {code.lower(): at for code, at in image.coords.items() if code in "ZYX" and len(at) > 1}
            spacing = {name: 1e6 * abs(at[-1] - at[0]) / (len(at) - 1) for name, at in lengths.items()}
            for scene in np.moveaxis(pixels, axes.index("m"), 0) if "m" in axes else [pixels]:
                yield Scene(scene, axes.replace("m", ""), spacing)


def ndtiff_scenes(path: Path) -> Iterator[Scene]:
    import ndstorage

    with redirect_stdout(StringIO()):
        data_set = ndstorage.Dataset(str(path.parent))
    letters = {"time": "t", "channel": "c", "z": "z"}
    steps = {name: list(data_set.axes[name]) for name in letters if name in data_set.axes}
    recorded = data_set.get_image_coordinates_list()
    if "channel" in steps and isinstance(steps["channel"][0], str):
        # ndstorage sorts the channels by name, and we keep the order in which they were recorded.
        steps["channel"] = list(dict.fromkeys(each["channel"] for each in recorded))
    for position in dict.fromkeys(each.get("position") for each in recorded):
        at = {} if position is None else {"position": position}
        planes = np.array(
            [data_set.read_image(**at, **dict(zip(steps, place, strict=True))) for place in product(*steps.values())]
        )
        pixels = planes.reshape(*map(len, steps.values()), *planes.shape[1:])
        axes = "".join(map(letters.get, steps)) + "yxs"[: planes.ndim - 1]
        yield Scene(pixels, axes, name=position if isinstance(position, str) else None)
    data_set.close()


def differences(ours: Image, theirs: Scene) -> Iterator[str]:
    names = [name for name, size in zip(theirs.axes, theirs.pixels.shape, strict=True) if size > 1]
    spacing = dict(theirs.spacing)
    if "y" not in names:
        # We read an x–z section or a line scan as if its last other axis were y.
        rows = [name for name in names if name not in "csx"][-1]
        names[names.index(rows)] = "y"
        spacing |= {"y": spacing.pop(rows)} if rows in spacing else {}
    ours = ours.squeezed()
    if sorted(ours.names) != sorted(names):
        yield f"axes {ours.names}, not {names}"
        return
    if not np.array_equal(ours.ending_in(names).data[...], theirs.pixels.squeeze()):
        yield "pixels"
    for name in spacing.keys() & ours.names:
        size = converted(ours.axis(name).spacing, ours.axis(name).unit, "micrometer")
        if not np.isclose(size or 0, spacing[name], rtol=1e-6):
            yield f"{name} step {size}, not {spacing[name]}"
    pairs = {
        "channels": (list(ours.channel_names), theirs.channels),
        "name": (ours.name or theirs.name, theirs.name),
        "z direction": (ours.optics.z_direction, theirs.z_direction),
    }
    yield from (f"{what} {own}, not {other}" for what, (own, other) in pairs.items() if other not in (None, own))


def main(folder: Path) -> int:
    readers = {"*.nd2": nd2_scenes, "*.czi": czi_scenes, "*.lif": lif_scenes, "*NDTiffStack.tif": ndtiff_scenes}
    files = [(path, scenes) for pattern, scenes in readers.items() for path in sorted(folder.rglob(pattern))]
    agreeing = 0
    for path, scenes in files:
        try:
            with warnings.catch_warnings(action="ignore"):
                pairs = zip(series := read_series(path), scenes(path), strict=True)
                found = [each for ours, theirs in pairs for each in differences(ours.read(0), theirs)]
        except Exception as error:
            found = [f"{type(error).__name__}: {error}"]
        agreeing += not found
        print(f"{path.relative_to(folder)}: {'DIFFERS: ' + '; '.join(found) if found else f'{len(series)} agree'}")
    print(f"{agreeing} of {len(files)} files agree.")
    return int(not files or agreeing < len(files))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
