"""Moves strikes onto the grid, keeping them in order."""

from collections.abc import Iterable

from perctrigger.engines.base import Strike

_SAME_STEP_S = 0.02  # the grid of the next chunk may put one step a little elsewhere


class Quantizer:
    """Takes the strikes of a stream in the order in which they were played."""

    def __init__(self) -> None:
        self._last_s: dict[int, tuple[float, float]] = {}  # by region: as played, and as given
        self._latest_s = 0.0

    def snapped(self, strikes: Iterable[tuple[Strike, float]]) -> list[Strike]:
        """Each strike at the time paired with it. A flam keeps its two strokes apart."""
        moved = []
        for strike, time_s in strikes:
            if strike.region in self._last_s:
                played_s, given_s = self._last_s[strike.region]
                if time_s < given_s + _SAME_STEP_S:
                    time_s = given_s + strike.time_s - played_s
            time_s = min(max(time_s, self._latest_s), strike.decided_s)
            self._last_s[strike.region] = strike.time_s, time_s
            moved.append(strike._replace(time_s=time_s))
        moved.sort(key=lambda strike: strike.time_s)
        if moved:
            self._latest_s = moved[-1].time_s
        return moved
