"""The days that the model has seen."""

import numpy as np

from safebid_agents.observations import Day
from safebid_gym.internal.checks import Floats


class Ledger:
    """Keeps the last `length` days. A negative value, which only Gaussian noise gives, counts as 0."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._days: list[dict[str, Floats]] = []
        self.numbers = np.empty(0)  # increasing, with gaps where days are missing
        self.weights = np.empty(0)
        self._shift = 0.0

    def add(self, day: Day) -> None:
        """A day whose number does not come after the last one's is taken as the next."""
        number = float(day["day"].flat[0]) + self._shift
        if len(self.numbers) and number <= self.numbers[-1]:
            self._shift += self.numbers[-1] + 1 - number
            number = self.numbers[-1] + 1
        self._days.append({key: values.clip(0) for key, values in day.items() if key != "day"})
        del self._days[: -self._length]
        self.numbers = np.append(self.numbers, number)[-self._length :]
        self.weights = np.append(self.weights, 1.0)[-self._length :]

    def __len__(self) -> int:
        return len(self._days)

    def has(self, key: str) -> bool:
        return all(key in day for day in self._days)

    def table(self, key: str, last: int | None = None) -> Floats:
        """Shape (keywords, days), of all days or the `last` ones."""
        return np.stack([day[key] for day in self._days[-(last or self._length) :]], axis=1)
