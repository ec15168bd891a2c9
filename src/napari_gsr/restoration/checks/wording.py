"""Every kind of warning about a result, with its words and its remedy."""

from typing import Any

from ...notes import Note, Remedy

WARNINGS: dict[Remedy | None, dict[str, str]] = {
    None: {
        "unreached": "Some missing pixels are too far from any known one to be estimated. They are left as they were.",
        "wedges": "The stack has empty margins: areas with one constant value, as after deskewing. "
        "They stay unchanged.",
        "blank_planes": "{subject} blank. What the result shows there is estimated from the other planes.",
        "flicker": "The planes jump in brightness, as when the lamp flickers. That was evened out.",
        "impulses": "About {count:,.0f} hot, dead or stuck pixels were replaced from their surroundings. "
        "If they are real, give the noise as a number.",
        "no_stripes_at_angle": "No stripes were found, so the picture is left as it was. Check the angle.",
        "psf_moved_from_corner": "The PSF was centred on its corner, as for an FFT, and has been moved to its middle.",
        "psf_offset_removed": "The PSF had a constant background, such as a camera's offset, which has been "
        "subtracted.",
        "psf_centred": "The PSF was off-centre, which would have shifted the picture, and has been centred.",
        "unexplained": "The result does not explain some small spots of the recording, so it may lack them. Compare "
        "the two before you count, and try a lower λ.",
        "guessed_blur": "The stack's blur was guessed: {blur}. A PSF from the optics or from beads would do better: "
        "it also removes the haze.",
    },
    Remedy.FLOAT32: {
        "rounded": "The image spans only a few counts, so rounding the result to {dtype} loses detail and shifts its "
        "brightness. {Remedy}.",
        "clipped": "The result has been clipped to what {dtype} holds. {Remedy}.",
    },
    Remedy.MEASURE: {
        "ripple": "A ripple that repeats every {periods} pixels was removed. If it is real, {remedy}.",
        "detail_removed": "More was removed than noise, so detail may be lost. Lower λ, or {remedy}.",
        "texture_removed": "The picture has no flat area, so the grain that was removed may have been texture. "
        "To be sure, {remedy}.",
        "grain_left": "Fine grain was left in the result, and may be noise or texture. If it is noise, {remedy}.",
    },
    Remedy.FIND_BLUR: {
        "wrong_psf": "The image contradicts this PSF; a better fit is {fit}. {outcome}. If you doubt it, {remedy}.",
        "wrong_3d_psf": "The stack contradicts this PSF; a better fit is {fit}. {outcome}. "
        "Check the voxel size, the wavelength and the NA.",
    },
    Remedy.NAME_BLUR: {
        "too_small": "No blur can be found in a picture under {least} pixels across. {Remedy}.",
        "too_noisy": "No blur was found under the noise, so the picture was only denoised. To sharpen it, {remedy}.",
        "no_blur": "No blur was found, so the picture is left as it was. To sharpen it anyway, {remedy} and λ.",
        "slight_blur": "Next to no blur was found: {blur}. The specimen itself may be soft, so compare the result "
        "with the original, or {remedy}.",
    },
    Remedy.DRAW_STRIPE: {
        "no_stripes": "No stripes were found, so the picture is left as it was. If you see some, {remedy}."
    },
    Remedy.REMOVED: {"doubtful_stripes": "These stripes are hard to tell from the specimen's own lines. {Remedy}."},
}
_REMEDIES = {kind: remedy for remedy, kinds in WARNINGS.items() for kind in kinds}


def warning(kind: str, **figures: Any) -> Note:
    return Note(WARNINGS[_REMEDIES[kind]][kind], kind, _REMEDIES[kind], **figures)
