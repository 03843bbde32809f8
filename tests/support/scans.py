"""A made-up scan, in the files of a real one."""

import numpy as np


def write_scan(folder, shape):
    """Save half of the noisy, centred spectra of two boxes through two coils, and the maps."""
    rng = np.random.default_rng(0)
    down, across = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    image = 1.0 * (np.maximum(abs(down), abs(across)) < 0.7) + 0.5j * (np.minimum(down, across) > 0)
    maps = np.array([np.cos(0.8 + across / 2), np.sin(0.8 + across / 2) * np.exp(1j * down)])
    shifted = np.fft.ifftshift(maps * image, (1, 2))
    spectra = np.fft.fftshift(np.fft.fft2(shifted, norm="ortho"), (1, 2))
    spectra += 0.003 * rng.standard_normal(spectra.shape)
    spectra *= (rng.random(shape) < 0.5) | (np.hypot(down, across) < 0.3)
    folder.mkdir(exist_ok=True)
    np.save(folder / "cartesian_ksp.npy", spectra.astype(np.complex64))
    np.save(folder / "maps.npy", maps.astype(np.complex64))
    return folder
