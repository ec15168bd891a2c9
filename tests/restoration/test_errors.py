import numpy as np
import pytest

import napari_gsr as gsr

IMAGE, MASK, MATRIX = np.ones((8, 12)), np.eye(8, 12), np.eye(3, 16)
STACK = np.ones((5, 8, 12))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: gsr.inpaint(IMAGE, MASK.T), ValueError, r"\(12, 8\).*\(8, 12\)"),
        (lambda: gsr.inpaint(np.ones((8, 12, 5)), MASK), ValueError, "channel_axis=-1"),
        (lambda: gsr.inpaint(IMAGE, IMAGE), ValueError, "No pixel .* is known"),
        (lambda: gsr.inpaint(IMAGE, None), TypeError, "mask"),
        (lambda: gsr.inpaint(np.where(MASK, 1, np.nan), MASK), ValueError, "No pixel .* is known"),
        (lambda: gsr.denoise(IMAGE * 1j), TypeError, "complex"),
        (lambda: gsr.denoise("cells.tif"), TypeError, "array of numbers, not str"),
        (lambda: gsr.denoise(np.ones(5)), ValueError, r"2 axes.*\(5,\)"),
        (lambda: gsr.denoise(np.ones((0, 5))), ValueError, "empty"),
        (lambda: gsr.denoise(np.ones((3, 8, 8)), channel_axis=3), ValueError, "between -3 and 2"),
        (lambda: gsr.denoise(IMAGE, colour="rgb"), ValueError, "3 or 4"),
        (lambda: gsr.deblur(IMAGE, np.zeros((3, 3))), ValueError, "all zero"),
        (lambda: gsr.deblur(IMAGE, [[1, np.nan]]), ValueError, "NaN"),
        (lambda: gsr.deblur(IMAGE, [[1, -1]]), ValueError, "positive sum"),
        (lambda: gsr.deblur(IMAGE, np.ones((3, 3, 3))), ValueError, r"three axes.*\(3, 3, 3\).*one plane"),
        (lambda: gsr.deblur(IMAGE[None], np.ones((3, 3, 3))), ValueError, "one plane"),
        (lambda: gsr.deblur(STACK, np.ones((3, 3, 3, 3))), ValueError, "two axes, or three"),
        (lambda: gsr.deblur(STACK, [np.ones((3, 3))] * 2, channel_axis=0), ValueError, "2 PSFs needs as many"),
        (lambda: gsr.deblur(STACK, [np.ones((3, 3)), np.ones((3, 3, 3))]), ValueError, "two axes and some three"),
        (lambda: gsr.denoise(IMAGE, stack_axis=0), ValueError, "one picture"),
        (lambda: gsr.denoise(STACK, stack_axis=1), ValueError, "must be 0 .* not 1"),
        (lambda: gsr.denoise(STACK, stack_axis=0, channel_axis=0), ValueError, "one picture"),
        (lambda: gsr.denoise(IMAGE[None], stack_axis=0), ValueError, "one plane along"),
        (lambda: gsr.deblur(IMAGE, [[1]], boundary="wrap"), ValueError, "'open', 'periodic', not 'wrap'"),
        (lambda: gsr.recover(np.ones((6, 4)), MATRIX, (8, 12)), ValueError, r"\(6, 4\).*\(6, 3\)"),
        (lambda: gsr.recover(np.ones((6, 3)), np.ones((3, 16)), (8, 12)), ValueError, "3 rows but rank 1"),
        (lambda: gsr.recover(np.ones((6, 3)), np.eye(3, 15), (8, 12)), ValueError, r"\(3, 15\)"),
        (lambda: gsr.recover(np.full((6, 3), np.inf), MATRIX, (8, 12)), ValueError, "infinity"),
        (lambda: gsr.recover(np.ones((6, 3)), MATRIX, 96), ValueError, "shape must"),
        (lambda: gsr.sense(IMAGE, 25), ValueError, "ratio must be between .* and 1, not 25"),
        (lambda: gsr.denoise(IMAGE, lam=-1), ValueError, "lam must be between"),
        (lambda: gsr.denoise(IMAGE, mu=np.nan), ValueError, "mu must be between"),
        (lambda: gsr.denoise(IMAGE, group_size=10**6), ValueError, "between 1 and 512"),
        (lambda: gsr.denoise(IMAGE, iterations=2.5), TypeError, "whole number, not 2.5"),
        (lambda: gsr.denoise(IMAGE, patch_size=4, stride=5), ValueError, r"at most patch_size \(4\)"),
        (lambda: gsr.denoise(IMAGE, preset=None), ValueError, "preset must be one of"),
        (lambda: gsr.denoise(IMAGE, dtype=complex), TypeError, "dtype must be"),
        (lambda: gsr.denoise(IMAGE, windowsize=3), TypeError, "Did you mean 'window_size'"),
        (lambda: gsr.denoise(IMAGE, callback=3), TypeError, "callback must be"),
        (lambda: gsr.PoissonGaussian(-1), ValueError, "gain must be"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
