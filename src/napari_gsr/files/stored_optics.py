"""A recipe's entries for what it leaves to each file: the optics, which axis is z or time, and the voxel size."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, create_model

from ..resolving.microscopes import (
    FROM_FILE,
    MICROSCOPES,
    OPTICAL_KINDS,
    OPTICAL_NAMES,
    ByChannel,
    Microscope,
    PerFile,
)
from ..restoration.psfs.z_direction import ZDirection
from ..restoration.validation import Between, JsonObject


def per_file_entries(per_file: PerFile) -> dict[str, Any]:
    optics = None
    if (microscope := per_file.microscope) is not None:
        values = {"given": _plain(microscope.given), "assumed": _plain(microscope.assumed)}
        optics = {key: value for key, value in (vars(microscope) | values).items() if value}
    voxel = any(per_file.psf_voxel) and list(per_file.psf_voxel)
    entries = {"optics": optics, "stack_axis_name": per_file.along, "psf_voxel_size": voxel}
    return {key: value for key, value in entries.items() if value}


def _plain(values: ByChannel) -> dict[str, Any]:
    return {name: list(each) if len(each) > 1 else each[0] for name, each in values.items()}


def _of_each_channel(name: str) -> Any:
    """A list, or one value for all."""
    kind: Any = Literal[MICROSCOPES] if name == "microscope" else Annotated[float, Between(0, 1e12)]
    listed = BeforeValidator(lambda value: value if isinstance(value, list) and value else [value])
    return Annotated[tuple[kind | None, ...], listed], ()


_Values: Any = create_model("Values", __base__=JsonObject, **{name: _of_each_channel(name) for name in OPTICAL_NAMES})


class StoredOptics(JsonObject):
    kind: Literal[OPTICAL_KINDS] = FROM_FILE  # type: ignore[valid-type]
    given: _Values | None = None
    assumed: _Values | None = None
    z_direction: ZDirection | None = None

    def microscope(self) -> Microscope:
        values = self.model_dump(include={"given", "assumed"}, exclude_unset=True, exclude_none=True)
        return Microscope(self.kind, z_direction=self.z_direction, **values)
