"""Time-limited dispatch by the industry's method: the single-fault Markov sum, and the inspection that it implies."""
