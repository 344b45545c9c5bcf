"""Kept apart so that the frame can catch it without importing Dask or the simulator."""

from framework.errors import StudyError


class ClusterError(StudyError):
    """The cluster cannot do the work. Unlike a refusal, it is no fault of one policy or one point of a sweep."""
