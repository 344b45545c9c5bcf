"""The resources of the whole fleet, and the one queue in which jobs and orders wait for them.

Whatever queues has `needs`, `priority`, `may_work()` and `start()`.
"""

from collections import Counter


def amounts(source, read):
    """A task's `needs` or `uses`, as a table with no zeros."""
    table = {source: 1} if isinstance(source, str) else source or {}
    numbers = {name: read.whole(amount) for name, amount in table.items()}
    return {name: number for name, number in numbers.items() if number}


class Crews:
    def __init__(self, sizes, read):
        self.sizes, self.read = sizes, read
        self.busy = Counter()
        self.queue = []  # best first

    def join(self, work):
        self.queue.append(work)
        self.queue.sort(key=lambda waiting: -waiting.priority)  # stable, so equals stay first come, first served

    def start_or_join(self, work):
        self.join(work)
        if self._can_start(work):
            self._start(work)

    def start_best(self):
        """Returns whether any could start."""
        best = next(filter(self._can_start, self.queue), None)
        if best:
            self._start(best)
        return bool(best)

    def hold(self, needs):
        self.busy.update(needs)

    def release(self, needs):
        self.busy.subtract(needs)

    def _can_start(self, work):
        fits = all(self.busy[name] + amount <= self.read.whole(self.sizes[name]) for name, amount in work.needs.items())
        if not fits or not work.may_work():
            return False
        ahead = self.queue[: self.queue.index(work)]
        return not any(other.needs.keys() & work.needs.keys() and other.may_work() for other in ahead)

    def _start(self, work):
        self.queue.remove(work)
        work.start()
