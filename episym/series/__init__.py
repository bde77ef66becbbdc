"""Methods that work on a series alone: a column of `episym.read`, or a list of numbers."""

from episym.series.box_jenkins import arima
from episym.series.growth import (
    centred_mean,
    death_ratio,
    doubling_time,
    growth_constant,
    growth_factor,
    nrmsd,
    project,
    project_deaths,
    reconstruct,
    sir_rates,
)
from episym.series.regression import adjusted_relative_error, exponential_regression
from episym.series.smoothing import brown
from episym.series.transmission import fit_seiqdr, transmission_rate

__all__ = [
    "exponential_regression",
    "adjusted_relative_error",
    "centred_mean",
    "growth_constant",
    "reconstruct",
    "nrmsd",
    "project",
    "growth_factor",
    "doubling_time",
    "sir_rates",
    "death_ratio",
    "project_deaths",
    "brown",
    "arima",
    "transmission_rate",
    "fit_seiqdr",
]
