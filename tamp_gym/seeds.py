"""Which layouts serve which purpose, so that nothing is judged on what it was fitted to."""

EVALUATION_SEEDS = range(1000)
"""For published figures."""
TUNING_SEEDS = range(EVALUATION_SEEDS.stop, 10_000)
"""For choosing constants and skeletons."""
HELD_OUT = TUNING_SEEDS.stop
"""A reset with no seed never draws a layout whose seed is below this."""
FIRST_TRACE_SEED = 1_000_000
"""Traces to train on are collected from here up."""
