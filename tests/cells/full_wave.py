"""Two references on an infinite grounded slab that share no code with labmts. Lengths are in mm."""

import numpy as np
from scipy.integrate import quad_vec

ETA = 376.730313668


def _wavenumber(frequency_ghz):
    return 2 * np.pi * frequency_ghz / 299.792458


def _slab(k, radial, permittivity, height):
    """The TE and TM impedances that a sheet current on the slab sees."""
    air, slab = np.sqrt(radial**2 - k**2 + 0j), np.sqrt(radial**2 - permittivity * k**2 + 0j)
    shorted = 1 / np.tanh(slab * height)
    return 1j * k * ETA / (air + slab * shorted), ETA / (1j * k * (1 / air + permittivity * shorted / slab))


def _lattice_reactance(width, gap, frequency_ghz, pitch, permittivity, height, pixel):
    period, trace, strip, aliases = 5.0, 0.25, 0.7, 5
    k, nx, ny = _wavenumber(frequency_ghz), round(period / pixel), round(pitch / pixel)
    x = abs((np.arange(nx) + 0.5) * pixel - period / 2)[:, None]
    y = abs((np.arange(ny) + 0.5) * pixel - pitch / 2)
    tip = (period - gap) / 2
    copper = (x < tip) & ((y < trace / 2) | ((x > tip - trace) & (y < width / 2)))
    kx = 2 * np.pi * np.fft.fftfreq(aliases * nx, pixel / aliases)[:, None] + 1e-9
    ky = 2 * np.pi * np.fft.fftfreq(aliases * ny, pixel / aliases)
    radial = np.hypot(kx, ky)
    te, tm = _slab(k, radial, permittivity, height)
    sx, sy = np.sinc(kx * pixel / (2 * np.pi)), np.sinc(ky * pixel / (2 * np.pi))
    roofs = [sx**2 * sy * np.exp(0.5j * kx * pixel), sx * sy**2 * np.exp(0.5j * ky * pixel)]
    unit = [kx / radial, ky / radial]
    places = [np.argwhere(copper & np.roll(copper, 1, axis)) for axis in (0, 1)]

    def block(a, b):
        dyad = (a == b) * te + (tm - te) * unit[a] * unit[b]
        folded = (roofs[a].conj() * dyad * roofs[b]).reshape(aliases, nx, aliases, ny).sum(axis=(0, 2))
        offset = places[a][:, None] - places[b]
        return np.fft.ifft2(folded)[offset[..., 0] % nx, offset[..., 1] % ny]

    drive = np.repeat([1.0, 0.0], [len(places[0]), len(places[1])])
    current = np.linalg.solve(np.block([[block(a, b) for b in (0, 1)] for a in (0, 1)]), drive)
    mean = drive @ current / (nx * ny)
    bare = te[0] @ np.sinc(ky * strip / (2 * np.pi)) ** 2
    return ((1 / mean - bare) * strip / pitch).imag


def lattice_reactance_ohm(width, gap, frequency_ghz, *, pitch=4.25, permittivity=3.0, height=1.52):
    """X of 0.7 mm strips that carry the same mean current as a lattice of wires with printed capacitors.

    A full-wave periodic moment method with rooftops on square pixels. Its error is proportional to the
    pixel, so two sizes are extrapolated to zero.
    """
    coarse, fine = (
        _lattice_reactance(width, gap, frequency_ghz, pitch, permittivity, height, pixel)
        for pixel in (0.125, 0.0625)
    )
    return 2 * fine - coarse


def strip_fields(impedance_ohm, frequency_ghz, y, z, *, strip=0.7, permittivity=3.0, height=1.52):
    """Ex at (y, z) from 1 A at mid-height in the slab: without the strip, and what the strip adds.

    Sommerfeld integrals on a path that passes above the branch point. The strip's current is uniform.
    """
    k = _wavenumber(frequency_ghz)

    def spectra(t):
        bend = 0.15 * k * (t < 3 * k)
        ky = t + 1j * bend * np.sin(np.pi * t / (3 * k))
        jacobian = 1 + 1j * bend * np.pi / (3 * k) * np.cos(np.pi * t / (3 * k))
        sheet = -_slab(k, ky, permittivity, height)[0] * jacobian / np.pi
        buried = sheet / (2 * np.cosh(np.sqrt(ky**2 - permittivity * k**2) * height / 2))
        shape = np.sinc(ky * strip / (2 * np.pi))
        above = np.exp(-np.sqrt(ky**2 - k**2) * (z - height)) * np.cos(ky * y)
        return np.concatenate([[sheet * shape**2, buried * shape], buried * above, sheet * shape * above])

    total = quad_vec(spectra, 0, 200, points=[3 * k, 3, 20], epsrel=1e-6)[0]
    amperes = total[1] / (impedance_ohm / strip - total[0])
    bare, radiated = total[2:].reshape(2, -1) * 1e3
    return bare, amperes * radiated
