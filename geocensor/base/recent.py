"""A cache with a budget, for values of very different sizes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any


class Recent:
    """Keeps the values last used, as many as the budget holds. Safe to share among threads."""

    def __init__(self, budget: float, size: Callable[[Any], float] = lambda value: 1) -> None:
        self._budget, self._size, self._total = budget, size, 0.0
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Return the value, making it if need be. A second thread that wants it waits."""
        with self._lock:
            making = self._making.setdefault(key, threading.Lock())
        with making:
            with self._lock:
                if key in self._values:
                    self._values.move_to_end(key)
                    return self._values[key]
            value = make()
            with self._lock:
                self._total += self._size(value) * (key not in self._values)
                self._values[key] = value
                while self._total > self._budget and len(self._values) > 1:
                    oldest, dropped = self._values.popitem(last=False)
                    self._total -= self._size(dropped)
                    self._making.pop(oldest, None)
            return value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
            self._making.clear()
            self._total = 0.0
