"""Response surfaces: candidates, the choice among them, and their equations."""

from modules.regression.polynomials import term_count
from modules.regression.selection import beyond_noise, check_model, fit_surfaces
from modules.regression.surface import Input, Surface, Surfaces

__all__ = ["Input", "Surface", "Surfaces", "beyond_noise", "check_model", "fit_surfaces", "term_count"]
