"""Telling the parameters that change a simulation from those that only price its results."""

from modules.simulation.rules import Rules

simulated_names = Rules.simulated_names
