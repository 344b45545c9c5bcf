"""Response surfaces: candidates, the choice among them, and their equations."""

from modules.regression.surface import Input, Surface, Surfaces

__all__ = ["Input", "Surface", "Surfaces"]
