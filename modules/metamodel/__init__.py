"""One smooth model of every simulated quantity over the whole range of the variables, with a band."""

from modules.metamodel.fitting import Observation, fit_metamodel
from modules.metamodel.model import Band, Metamodel

__all__ = ["Band", "Metamodel", "Observation", "fit_metamodel"]
