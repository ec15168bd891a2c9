"""One recipe on many files."""

from dataclasses import replace
from pathlib import Path

from ..files.formats import FORMATS, ending, read_image
from ..files.recipe import Recipe
from ..files.stores import is_store
from ..files.variables import split_variable
from .console import explain, say
from .guards import Inputs
from .restoring import Runner, is_finished
from .work import Request, work_for

_IMAGES = (*FORMATS, ".jpg", ".jpeg", ".tf8", ".lsm", ".stk")


def read_recipe(path: Path) -> Recipe:
    """From a recipe file, or from a result, which records its own."""
    if ending(path).lower() not in FORMATS:
        return Recipe.load(path)
    record = read_image(path).record
    if record is None:
        raise ValueError(f"{path} is an image that records no recipe. Give the recipe first, and then the inputs.")
    return Recipe.from_dict(record)


def run_batch(request: Request, inputs: list[Path], folder: Path, suffix: str | None, runner: Runner) -> None:
    """A file that fails is reported and the rest go on; the error at the end counts them."""
    if suffix is not None and (suffix := f".{suffix.lower().lstrip('.')}") not in FORMATS:
        raise ValueError(f"--format must be one of {', '.join(end[1:] for end in FORMATS)}, not {suffix[1:]!r}.")
    if folder.is_file() or is_store(folder):
        raise ValueError(f"{folder} is not a folder for results. Give -o FOLDER.")
    endings = (".npz", ".npy", ".mat") if request.recipe.task == "recover" else _IMAGES
    sources = list({each.resolve(): each for given in inputs for each in _files(given, endings)}.values())
    if not sources:
        raise ValueError(f"There is no {', '.join(endings)} file in {', '.join(map(str, inputs))}.")
    masks = [] if request.mask is None else _files(request.mask, _IMAGES)
    for shared in filter(None, (request.mask, request.matrix)):
        if not split_variable(shared)[0].exists():
            raise FileNotFoundError(f"{shared}: No such file or directory.")
    all_inputs = Inputs(split_variable(each)[0] for each in (*sources, *masks, *request.other_inputs))
    owners: dict[str, Path] = {}
    failed = []
    for number, source in enumerate(sources, 1):
        try:
            output = folder / _output_name(source, suffix, request.recipe)
            # Windows and macOS do not tell names apart by case.
            if (owner := owners.setdefault(output.name.casefold(), source)) != source:
                raise ValueError(f"Its result and that of {owner} would both be {output}. Rename one of them.")
            all_inputs.check_spared_by(output)
            own = replace(request, mask=_mask_for(source, request.mask, masks))
            _restore(own, source, output, runner, f"{number}/{len(sources)} {source.name}")
        except Exception as error:
            failed.append(source)
            reason = explain(error)
            say(f"Failed: {reason}" if reason.startswith(str(source)) else f"Failed: {source}: {reason}")
    if failed:
        names = ", ".join(each.name for each in failed[:5]) + (", ..." if len(failed) > 5 else "")
        raise ValueError(f"{len(failed)} of {len(sources)} files failed: {names}")


def _restore(request: Request, source: Path, output: Path, runner: Runner, label: str) -> None:
    work = work_for(request, source, output)
    Inputs(work.sources).check_spared_by(output)
    fingerprint = work.fingerprint()
    if is_finished(output, fingerprint):
        runner.tell(f"Already done: {output}")
    elif output.exists() and not runner.overwrite:
        raise FileExistsError(
            f"{output} already exists, and was not made from this input with these settings. "
            "Choose another folder, or replace it with --overwrite."
        )
    else:
        runner.restore(work, output, fingerprint, label)


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def _files(path: Path, endings: tuple[str, ...]) -> list[Path]:
    if not _is_plain_folder(path):
        return [path]
    return sorted(each for each in path.iterdir() if each.suffix.lower() in endings and not each.name.startswith("."))


def _stem(path: Path) -> str:
    return path.name.removesuffix(ending(path))


def _output_name(source: Path, suffix: str | None, recipe: Recipe) -> str:
    source = split_variable(source)[0]
    if recipe.task == "recover":
        own = ".tif"
    elif source.is_dir():
        own = ending(source) if source.suffix.lower() == ".zarr" else ".zarr"
    elif source.suffix.lower() in (".jpg", ".jpeg"):
        own = ".png"
    else:
        own = ending(source) if ending(source).lower() in FORMATS else ".tif"
    return _stem(source) + (suffix or own)


def _mask_for(source: Path, given: Path | None, masks: list[Path]) -> Path | None:
    if given is None or not _is_plain_folder(given):
        return given
    matches = [mask for mask in masks if _stem(mask) == _stem(source)]
    if len(matches) != 1:
        raise ValueError(f"{given} holds {len(matches)} masks named {_stem(source)}; expected one.")
    return matches[0]
