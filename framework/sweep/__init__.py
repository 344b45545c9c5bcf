"""Sweeps, for every kind: `grid` lays out the combinations, `solving` answers each, and `findings` compares them."""
