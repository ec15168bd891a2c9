"""The buttons under the status follow the remedies of its notes, whatever their words."""

from napari_gsr.notes import Note, Remedy, labelled


def offered(dock):
    buttons = {each: getattr(dock, f"remedy_{each.name.lower()}") for each in Remedy if each is not Remedy.USE_BEAD}
    return {remedy for remedy, button in buttons.items() if not button.native.isHidden()}


def test_a_button_follows_the_value(dock):
    for remedy in set(Remedy) - {Remedy.USE_BEAD}:
        note = Note("Any words.", remedy=remedy)
        dock.status.say("Done.", warnings=["Other words.", labelled("“cells”", note)])
        assert offered(dock) == {remedy}
        dock.status.say_aside("Wait.")
        dock.status.end_aside()
        assert offered(dock) == {remedy}
        dock.status.say("Done.")
        assert not offered(dock)
        dock.status.report(ValueError(note))
        assert offered(dock) == {remedy}


def test_words_alone_bring_no_button(dock):
    dock.status.report(ValueError("There is no file “to float32, give a PSF, Nothing is masked”."))
    assert not offered(dock)
