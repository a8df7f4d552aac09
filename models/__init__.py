"""The mathematics: arrays in, frozen results out, no input or output.

A kernel takes every cohort in one call, as flat arrays with a ``group`` index; one sample is the case of one group.
A group that supports no estimate gets a ``status`` that says why, and NaN in place of each number.
"""
