"""What a policy is worth if its inputs are wrong: the ranges of `[sensitivity]`, and lives fitted to records."""
