"""Restoring one file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..files.atomic import check_free, check_writable
from ..files.images import read_series
from ..files.images.zarr.stores import check_replaceable
from ..files.lazy import is_small
from ..files.methods import with_iterations
from ..files.recipe import provenance, with_result_type
from ..files.stored_noise import maps_in, maps_path
from ..notes import Note, labelled, option_name
from ..restoration.layout import Region
from ..restoration.running.side_by_side import solve_here
from .cluster import cluster, solve_on_cluster
from .error_maps import check_map, error_plan, overlaps
from .guards import ProtectedInputs, check_room, is_finished
from .listing import with_members
from .noise import encoding_used, noise_used, stripes_found
from .planning.plan import OutputPlan, plans_for, with_one_type
from .reporting import Reporter
from .request import Request
from .staging import Staging, staged, staging_folder

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Runner:
    """How outputs are made. `scheduler` is the address of a dask cluster, to use in place of this machine."""

    reporter: Reporter = field(default_factory=Reporter)
    overwrite: bool = False
    scheduler: str | None = None

    def connected(self) -> AbstractContextManager["Client | None"]:
        return cluster(self.scheduler, self.reporter.warn)

    def restore(self, plans: Iterable[OutputPlan], output: Path, label: str, client: "Client | None") -> None:
        """Each plan makes one image of the output."""
        check_replaceable(output, self.overwrite)
        with ExitStack() as stack:
            staging, size = None, 0
            for plan in plans:
                check_room(output, plan.result)
                # The staging folder is made only now, so that a refused run leaves nothing behind.
                staging = staging or stack.enter_context(staged(output, self.reporter.warn))
                self._solve(plan, staging, output, label, client)
                size += plan.result.data.nbytes
            assert staging is not None
            if not is_small((size,), np.uint8):
                self.reporter.tell(f"All tiles are done; assembling {output}.")
            staging.finish(self.overwrite)
        self.reporter.tell(f"Wrote {output}")

    def map_errors(
        self,
        first: OutputPlan,
        plans: Callable[[], Iterator[OutputPlan]] | None,
        output: Path,
        label: str,
        client: "Client | None",
    ) -> None:
        """The maps of a result. `first` keeps its estimates, and `plans` makes all anew if there are several."""
        others = () if plans is None else islice(plans(), 1, None)
        self.restore(map(error_plan, chain([first], others)), output, f"{label} error map", client)

    def _introduce(self, plan: OutputPlan, label: str) -> None:
        job, reporter = plan.job, self.reporter
        for note in plan.notes:
            reporter.tell(labelled(label, note))
        if noise := noise_used(job):
            reporter.tell(f"{label}: noise {'found' if job.settings.noise is None else 'given'}: {'; '.join(noise)}.")
        if encoding := encoding_used(job):
            reporter.tell(f"{label}: taken as {encoding}.")
        if stripes := stripes_found(job):
            reporter.tell(f"{label}: stripes found: {'; '.join(stripes)}.")
        if found := dict.fromkeys(each.description for each in job.blurs() if each.description):
            reporter.tell(f"{label}: found {'; '.join(found)}.")

    def _solve(self, plan: OutputPlan, staging: Staging, output: Path, file: str, client: "Client | None") -> None:
        job, reporter, label = plan.job, self.reporter, f"{file} {plan.result.name}".strip()
        record = provenance(plan.recipe, job) | {"fingerprint": plan.fingerprint}
        foreseen = job.warnings()
        # All that was said of the result, and holds for its map.
        if not job.gives_error:
            for warning in (*plan.warnings, *foreseen):
                reporter.warn(warning, file, plan.result.name)
            self._introduce(plan, label)
        tiles = staging.add_store(replace(plan.result, record=record), plan.chunks(), plan.fingerprint)
        total, regions = job.tile_count(), [tile for tile in job.tiles() if not tiles.has(plan.place(tile))]
        if len(regions) < total:
            reporter.tell(f"Resuming {output}: {total - len(regions)} of {total} tiles are done.")
        elif staging.starts_afresh():
            reporter.tell(f"No tile of the earlier run has this input and these settings; starting {output} afresh.")

        def store(region: Region, pixels: np.ndarray) -> None:
            tiles.put(plan.place(region), plan.complete(region, pixels))

        with reporter.progress(label, total, total - len(regions)) as advance:
            if client is None:
                solve_here(job, regions, store, advance, reporter.cancelled, tiles.add_counts)
            else:
                solve_on_cluster(client, job, regions, store, advance, reporter.cancelled, tiles.add_counts)
        for warning in job.warnings()[len(foreseen) :]:
            reporter.warn(warning, file, plan.result.name)
        said = list(map(str, [*plan.warnings, *job.warnings()]))
        tiles.amend_record(**with_iterations(record | {"warnings": said}, tiles.counts))


def restore_file(
    request: Request,
    source: Path,
    output: Path,
    runner: Runner,
    save_recipe: Path | None = None,
    error: Path | None = None,
) -> None:
    """All the images of the source go into the output, and their error maps into `error`.

    Raises whatever keeps either from being made.
    """
    series = [] if request.recipe.task == "recover" else read_series(source)
    if len(series) > 1:
        request = with_one_type(request, plans_for(request, source, output, series))
    make_plans = partial(plans_for, request, source, output, series)
    first = next(plans := make_plans())
    inputs = ProtectedInputs(
        (*first.sources, *request.other_inputs, *with_members(filter(None, (source, request.mask))))
    )
    inputs.check_not_overwritten_by(output)
    if error is not None:
        inputs.check_not_overwritten_by(error)
        check_map(error, first, output, series)
        check_replaceable(error, runner.overwrite)
        check_writable(staging_folder(error))
    if save_recipe is not None:
        for path in [save_recipe, maps_path(save_recipe)] if maps_in(first.job.settings.noise) else [save_recipe]:
            inputs.check_not_overwritten_by(path)
            check_free(path, runner.overwrite)
            check_writable(path)
            is_in_store = output.suffix.lower() == ".zarr" and output.resolve() in path.resolve().parents
            said = "{option.save_recipe} and {other} both name {path}. Give the recipe a name of its own."
            if overlaps(path, output) and not is_in_store:
                raise ValueError(Note(said, other=option_name("output"), path=output))
            if error is not None and overlaps(path, error):
                raise ValueError(Note(said, other=option_name("error"), path=error))
    with runner.connected() as client:
        # A run that was interrupted in the map has its result already.
        if error is not None and is_finished(output, first.fingerprint):
            runner.reporter.tell(f"Already done: {output}")
        else:
            runner.restore(chain([first], plans), output, source.name, client)
        if error is not None:
            runner.map_errors(first, make_plans if len(series) > 1 else None, error, source.name, client)
    if save_recipe is not None:
        with_result_type(first.recipe, first.job).save(save_recipe)
