"""Workplace noise: octave bands against limits, and a day's exposure (docs/methods/noise.md)."""

from failflow.models.noise._levels import OCTAVES, Level, Spectrum, noise_exposure, overall_level

__all__ = ["OCTAVES", "Level", "Spectrum", "noise_exposure", "overall_level"]
