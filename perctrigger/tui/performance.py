"""What has just been played: for the pads, the practice aid and the key that corrects a hit."""

import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from perctrigger.dictionary.model import TAIL_S, RecordedHit
from perctrigger.engines.pad import Hit
from perctrigger.live.events import Played
from perctrigger.tui.key_guard import KeyGuard
from perctrigger.tui.listener import Listener

_REMEMBERED_HITS = 48
_NEW_PIECE_S = 5.0  # after such a break, the practice figures start again
_CUT_AFTER_S = TAIL_S + 0.05


@dataclass(eq=False)
class Stroke:
    """A played hit and, once its tail has been heard, its audio."""

    hit: Hit
    delay_ms: float
    clock_s: float
    is_cut: bool = False
    audio: RecordedHit | None = None
    when_cut: Callable[["Stroke"], None] | None = None


class Performance:
    """The latest hits."""

    def __init__(self, guard: KeyGuard) -> None:
        self.count = 0
        self.latest: dict[str, Stroke] = {}  # by region
        self._strokes: deque[Stroke] = deque(maxlen=_REMEMBERED_HITS)
        self._guard = guard

    def add(self, played: Played, listener: Listener) -> None:
        """Note a hit."""
        stroke = Stroke(played.hit, played.delay_ms, listener.clock_at(played.hit.time_s))
        self._strokes.append(stroke)
        self.latest[played.hit.region] = stroke
        self.count += 1

    def cut(self, listener: Listener, *, ended: bool = False) -> None:
        """Keep the audio of each hit whose tail has come, or will never come."""
        for stroke in self._strokes:
            if not stroke.is_cut and (ended or listener.now_s >= stroke.hit.time_s + _CUT_AFTER_S):
                stroke.is_cut, stroke.audio = True, listener.hit_at(stroke.hit.time_s)
                if stroke.when_cut:
                    stroke.when_cut(stroke)

    def last(self) -> Stroke | None:
        """The last hit that was not the sound of a key."""
        strokes = reversed(self._strokes)
        return next((one for one in strokes if not self._guard.covers(one.clock_s)), None)

    def piece(self) -> list[Hit]:
        """The latest hits, back to the last break."""
        hits: list[Hit] = []
        for stroke in self._strokes:
            if hits and not 0 <= stroke.hit.time_s - hits[-1].time_s <= _NEW_PIECE_S:
                hits = []
            hits.append(stroke.hit)
        return hits

    def delay_ms(self) -> float | None:
        """The median time from attack to note."""
        return statistics.median(one.delay_ms for one in self._strokes) if self._strokes else None
