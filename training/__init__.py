"""Recording traces of searches, fitting priors to them, and training policies."""
