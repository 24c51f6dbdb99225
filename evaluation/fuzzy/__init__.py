"""Restel's fuzzy model: five Mamdani stages from seven indicators to functionality."""

from .model import INDICATORS, FunctionalityModel, load_model

__all__ = ["INDICATORS", "FunctionalityModel", "load_model"]
