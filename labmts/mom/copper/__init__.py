"""The full-wave solver of the drawn copper: rooftop currents on every capacitor, and no homogenised strip.

The strips are periodic along x, so their currents are sums of Floquet harmonics. The mean radiates, and meets
the finite board. Every other harmonic dies away within about a period, and meets an infinite slab.
"""
