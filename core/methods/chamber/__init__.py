"""Ovens, incubators, freezers and climatic chambers, with thermometers at fixed places."""
