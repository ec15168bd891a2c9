"""The voxel size that was typed for a result. The layer must lie over its source, so only its metadata has it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...resolving.given_voxel import GivenVoxel
from .metadata import TYPED_VOXEL


@dataclass(frozen=True)
class TypedVoxel:
    """`scale` is the layer's at the time. One that the user gives it later counts for more."""

    voxel: GivenVoxel
    scale: tuple[float, ...]


def typed_voxel(metadata: Mapping[str, Any], scale: Sequence[float]) -> GivenVoxel:
    typed = metadata.get(TYPED_VOXEL)
    return typed.voxel if typed is not None and typed.scale == tuple(scale) else GivenVoxel()


def voxel_entry(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """For the metadata of another layer on the same grid."""
    return {TYPED_VOXEL: metadata[TYPED_VOXEL]} if TYPED_VOXEL in metadata else {}
