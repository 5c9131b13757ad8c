"""Plots in characters."""
