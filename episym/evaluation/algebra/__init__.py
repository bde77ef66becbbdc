"""Expressions as graphs of arithmetic: their derivatives, their rounding errors, their code."""
