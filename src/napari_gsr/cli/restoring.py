"""Restoring one file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..files.atomic import check_free
from ..files.formats import format_for, read_image
from ..files.lazy import is_small
from ..files.recipe import provenance
from ..files.staging import staged
from ..files.stores import check_replaceable
from ..restoration.layout import Region
from .console import Meter, say
from .guards import Inputs, check_room
from .tiles import cluster, solve_here, solve_on_cluster
from .work import Request, Work, work_for

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Runner:
    overwrite: bool
    quiet: bool
    client: "Client | None"

    def tell(self, text: str) -> None:
        if not self.quiet:
            say(text)

    def restore(self, work: Work, output: Path, fingerprint: str, label: str) -> None:
        job = work.job
        check_replaceable(output, self.overwrite)
        format_for(output, work.result)
        check_room(output, work.result)
        result = replace(work.result, record=provenance(work.recipe, job.used()) | {"fingerprint": fingerprint})
        for caveat in job.caveats():
            say(f"Warning: {label}: {caveat}")
        with staged(output, result, work.chunks(), fingerprint) as stage:
            total, regions = job.tile_count(), [tile for tile in job.tiles() if not stage.has(work.place(tile))]
            if len(regions) < total:
                self.tell(f"Resuming {output}: {total - len(regions)} of {total} tiles are done.")
            elif stage.holds_tiles:
                self.tell(f"No tile of the earlier run has this input and these settings; starting {output} afresh.")

            def store(region: Region, pixels: np.ndarray) -> None:
                stage.put(work.place(region), work.complete(region, pixels))

            with Meter(label, total, total - len(regions), self.quiet) as meter:
                if self.client is None:
                    solve_here(job, regions, store, meter.advance)
                else:
                    solve_on_cluster(self.client, job, regions, store, meter.advance)
            if not is_small(result.data.shape, result.data.dtype):
                self.tell(f"All tiles are done; assembling {output}.")
            stage.finish(output, self.overwrite)
        self.tell(f"Wrote {output}")


def restore_file(
    request: Request,
    source: Path,
    output: Path,
    save_recipe: Path | None,
    overwrite: bool,
    scheduler: str | None,
    quiet: bool,
) -> None:
    work = work_for(request, source, output)
    inputs = Inputs((*work.sources, *request.other_inputs))
    inputs.check_spared_by(output)
    if save_recipe is not None:
        inputs.check_spared_by(save_recipe)
        if save_recipe.is_dir():
            raise ValueError(f"{save_recipe} is a folder. Give --save-recipe the name of a file.")
        check_free(save_recipe, overwrite)
        if save_recipe.resolve() == output.resolve():
            raise ValueError(f"--save-recipe and --output both name {output}. Give the recipe a name of its own.")
    with cluster(scheduler) as client:
        Runner(overwrite, quiet, client).restore(work, output, work.fingerprint(), source.name)
    if save_recipe is not None:
        work.recipe.save(save_recipe)


def is_finished(output: Path, fingerprint: str) -> bool:
    """Whether the output is whole, and was made from the inputs and settings with this fingerprint."""
    try:
        return (read_image(output).record or {}).get("fingerprint") == fingerprint
    except (OSError, ValueError):
        return False
