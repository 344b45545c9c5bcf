"""Choosing a policy: the problem, searches on response surfaces, and how sure the choice is."""
