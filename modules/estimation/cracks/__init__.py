"""Damage that starts at a random age and grows as a power of time (Svensson 2007, Paper C)."""
