"""Batches of simulation beyond this process: saved in the output folder, and sent to a cluster."""
