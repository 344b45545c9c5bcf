"""Age replacement in several time scales, after Frickenstein (2000). Section and equation numbers are his."""
