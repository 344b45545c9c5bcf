"""Successive failures of repaired units (Svensson 2007, Paper B)."""
