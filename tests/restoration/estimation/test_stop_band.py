import numpy as np
from scipy import ndimage

import napari_gsr as gsr
from napari_gsr.restoration.screening.stop_band import StopBand


def test_a_wide_gap_in_a_bright_area_keeps_its_level_and_loses_its_kink():
    truth = 0.9 + 0.05 * np.sin(np.indices((80, 80)).sum(axis=0) / 9).astype(np.float32)
    gap = ndimage.distance_transform_edt(np.pad([[0]], (40, 39), constant_values=1)) < 15
    filled = StopBand(gsr.psf.gaussian(1.3), truth.shape).filled(np.where(gap, np.float32(0.9), truth), gap)
    assert np.abs(filled - truth).max() < 0.1
    assert np.abs(np.diff(filled)).max() < 0.03
