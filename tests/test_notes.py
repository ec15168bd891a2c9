"""Warnings and errors are values, which each interface words."""

import copy
import json
import pickle
import re
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

import napari_gsr as gsr
from napari_gsr.cli.wording import COMMAND, RUN
from napari_gsr.notes import LIBRARY, Note, Remedy, labelled, message_of
from napari_gsr.restoration.checks.wording import WARNINGS, warning
from napari_gsr.viewer.wording import in_dock_words

# What each remedy must name in the library, the command and the dock.
NAMED = {
    Remedy.FLOAT32: ("dtype to float32", "--dtype float32", "Result type"),
    Remedy.MEASURE: ("measure_noise", "--noise-from FILE", "Measure… button"),
    Remedy.FIND_BLUR: ("leave it out", "leave it out", "Found in the image"),
    Remedy.NAME_BLUR: ("a PSF", "a PSF", "a PSF"),
    Remedy.USE_BEAD: ("psf.from_bead", "--psf bead:FILE", "Bead image in a layer"),
    Remedy.DRAW_STRIPE: ("angle", "--angle", "angle"),
    Remedy.REMOVED: ("were removed", "were removed", "were removed"),
    Remedy.BRUSH: ("a mask", "--mask", "Brush"),
}


@pytest.mark.parametrize("remedy", Remedy)
def test_every_remedy_has_its_words_in_every_interface(remedy):
    library, command, dock = said = [
        each(Note("{remedy}", remedy=remedy)) for each in (LIBRARY, COMMAND, in_dock_words)
    ]
    assert all(name in words for name, words in zip(NAMED[remedy], said, strict=True))
    assert "_" not in command + dock and "--" not in library + dock


def test_every_kind_of_warning_can_be_worded_and_has_one_remedy():
    kinds = [(kind, remedy, text) for remedy, texts in WARNINGS.items() for kind, text in texts.items()]
    assert len({kind for kind, _, _ in kinds}) == len(kinds)
    for kind, remedy, text in kinds:
        gaps = {name for _, name, _, _ in Formatter().parse(text) if name}
        note = warning(kind, **dict.fromkeys(gaps - {"remedy", "Remedy"}, 3))
        assert (note.kind, note.remedy) == (kind, remedy) and (remedy or not gaps & {"remedy", "Remedy"})
        assert not re.search("[_{]", COMMAND(note) + in_dock_words(note))


def test_the_library_warns_with_the_value():
    with pytest.warns(UserWarning, match="No stripes were found.*give their angle") as said:
        gsr.destripe(np.random.default_rng(0).normal(100, 5, (64, 64)))
    note = message_of(said[0].message)
    assert (note.kind, note.remedy) == ("no_stripes", Remedy.DRAW_STRIPE)


def test_an_error_names_a_setting_as_each_interface_does():
    with pytest.raises(ValueError, match=r"^stack_axis needs a stack") as raised:
        gsr.denoise(np.ones((16, 16)), stack_axis=0)
    error = pickle.loads(pickle.dumps(raised.value))
    assert COMMAND(error).startswith("--stack-axis needs") and in_dock_words(error).startswith("Together along needs")


def test_users_text_is_never_reworded_or_filled_in():
    name = "stack_axis {option.lam} {0} with measure_noise.tif"
    note = labelled(name, ValueError(Note("Check {option.psf} for {path}.", path=Path(name))))
    assert note == f"{name}: Check psf for {name}."
    assert in_dock_words(note) == f"{name}: Check Blur for {name}."
    assert RUN(note) == f'{name}: Check "given" in the recipe\'s "optics" for {name}.'
    assert COMMAND(name) == COMMAND(ValueError(name)) == name


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_note_survives_the_way_to_a_cluster(copied):
    note = copied(labelled("{a}", warning("clipped", dtype="uint8")))
    assert (note.kind, note.remedy, note.figures["note"].figures) == ("clipped", Remedy.FLOAT32, {"dtype": "uint8"})
    assert COMMAND(note) == "{a}: The result has been clipped to what uint8 holds. Give --dtype float32."
    assert json.loads(json.dumps(note)).endswith("holds. Set the result's dtype to float32.")
