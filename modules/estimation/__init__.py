"""From records to life models: Kaplan-Meier, censored likelihoods, repair processes, cracks and scenarios."""
