"""The type that each result gets by default, beside the light that its input's type would have lost."""

import warnings

import numpy as np
from scipy import ndimage
from skimage import data

import napari_gsr as gsr

PICTURES = {
    "camera": data.camera()[60:220, 160:320],
    "coins": data.coins()[:160, :160],
    "page": data.page()[:160, :160],
    "tissue": data.immunohistochemistry()[:160, :160, 0],
    "cell": data.cell()[300:460, 350:510],
    "galaxies": data.hubble_deep_field()[:160, 300:460, 1],
    "spots": ndimage.gaussian_filter(1.0 * (np.random.default_rng(0).random((160, 160)) < 0.002), 1),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    random, psf = np.random.default_rng(0), gsr.psf.gaussian(1.5)
    print(f"{'picture':<10}{'task':<9}{'peak':>5}  {'type':<9}lost as uint8")
    for name, picture in PICTURES.items():
        for task, given in ((gsr.denoise, ()), (gsr.deblur, (psf,))):
            scene = ndimage.convolve(picture * 1.0, *given) if given else picture
            for peak in (3, 30, 200):
                counts = random.poisson(scene / scene.max() * peak + 0.3).clip(0, 255).astype(np.uint8)
                exact, whole = (task(counts, *given, dtype=each).sum(dtype=float) for each in ("float32", "uint8"))
                print(
                    f"{name:<10}{task.__name__:<9}{peak:>5}  {task(counts, *given).dtype!s:<9}{1 - whole / exact:+.1%}"
                )
