"""Designs of experiments, and Monte Carlo over their rows on many processes."""
