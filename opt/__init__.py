"""Optimisation models in Pyomo, one subpackage each, and the solver wrapper that they share."""

__all__: list[str] = []
