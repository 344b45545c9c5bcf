"""What is to be optimized, and where a search may go. Both the simulation and the search read it."""
