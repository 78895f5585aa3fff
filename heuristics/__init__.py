"""The networks that score bindings, and the priors made from them. Searching needs no torch."""

from tamp_gym.heuristics.prior import LearnedPrior, load_prior

__all__ = ["LearnedPrior", "load_prior"]
