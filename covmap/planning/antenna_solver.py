"""Choosing one setting for each cell, apart from where the scores come from."""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

_MOST_COMBINATIONS = 10_000  # that are all tried
_MOST_ROUNDS = 6


class Scorer(Protocol):
    def install(self, cell: int, setting: Any) -> None: ...

    def scores(self, cell: int, settings: Sequence[Any]) -> np.ndarray:
        """Mean SINR in dB and covered share with each setting, up to a constant."""


@dataclass(frozen=True)
class Aim:
    coverage_db: float  # what the whole covered share is worth
    most_coverage_loss: float
    most_changes: int
    least_gain_db: float  # for which a change is worth the visit


class Search:
    """`settings[cell][0]` is the cell as it is. `gained` is against that, as a score."""

    def __init__(self, scorer: Scorer, settings: dict[int, list[Any]], aim: Aim) -> None:
        self._scorer, self._settings, self._aim = scorer, settings, aim
        self.chosen = dict.fromkeys(settings, 0)
        self.gained = np.zeros(2)

    @property
    def changed(self) -> list[int]:
        return [cell for cell, option in self.chosen.items() if option]

    @property
    def value(self) -> float:
        aim = self._aim
        if self.gained[1] < -aim.most_coverage_loss - 1e-12 or len(self.changed) > aim.most_changes:
            return -math.inf
        return (
            self.gained[0]
            + aim.coverage_db * self.gained[1]
            - aim.least_gain_db * len(self.changed)
        )

    def step_to(self, cell: int, option: int) -> np.ndarray:
        """The gain from moving a cell to an option."""
        now, then = self._scorer.scores(
            cell, [self._settings[cell][n] for n in (self.chosen[cell], option)]
        )
        return then - now

    def _set(self, cell: int, option: int, step: np.ndarray | None = None) -> None:
        if option != self.chosen[cell]:
            self.gained = self.gained + (self.step_to(cell, option) if step is None else step)
            self.chosen[cell] = option
            self._scorer.install(cell, self._settings[cell][option])

    def _restore(self, chosen: dict[int, int]) -> None:
        for cell, option in chosen.items():
            self._set(cell, option)

    def _best_move(self, cell: int, coverage_db: float) -> tuple[float, int, np.ndarray]:
        scores = self._scorer.scores(cell, self._settings[cell])
        aim = self._aim
        now = self.chosen[cell]
        steps = scores - scores[now]
        visits = (np.arange(len(steps)) > 0).astype(int) - bool(now)
        gains = steps @ (1, coverage_db) - aim.least_gain_db * visits
        gains[self.gained[1] + steps[:, 1] < -aim.most_coverage_loss] = -np.inf
        gains[len(self.changed) + visits > aim.most_changes] = -np.inf
        return float(gains.max()), int(gains.argmax()), steps[gains.argmax()]

    def _climb(self, cells: Sequence[int], coverage_db: float) -> None:
        """The best move first. A cell's move is worked out again only when it might be the best."""
        for _ in range(_MOST_ROUNDS):
            before = dict(self.chosen)
            queue = [(-math.inf, rank, c) for rank, c in enumerate(cells)]
            while queue:
                _, rank, cell = heapq.heappop(queue)
                if not self.chosen[cell] and len(self.changed) >= self._aim.most_changes:
                    continue
                gain, option, step = self._best_move(cell, coverage_db)
                if gain <= self._aim.least_gain_db / 10:
                    continue
                if queue and gain < -0.8 * queue[0][0]:
                    heapq.heappush(queue, (-gain, rank, cell))
                else:
                    self._set(cell, option, step)
            if self.chosen == before:
                return

    def _exchange(self, cells: list[int]) -> None:
        """With the number of changes used up, try the least useful ones on other cells."""
        weights = (1, self._aim.coverage_db)
        for cell in sorted(self.changed, key=lambda c: -self.step_to(c, 0) @ weights)[:5]:
            kept = dict(self.chosen)
            value = self.value
            self._set(cell, 0)
            self._climb([other for other in cells if other != cell], self._aim.coverage_db)
            if self.value <= value:
                self._restore(kept)

    def _spend_coverage_wisely(self, cells: list[int]) -> None:
        """The first moves used up what may be lost of it. Start again, valuing it more at first."""
        kept = dict(self.chosen)
        value = self.value
        self._restore(dict.fromkeys(kept, 0))
        for factor in (4, 2, 1):
            self._climb(cells, factor * self._aim.coverage_db)
        if self.value <= value:
            self._restore(kept)

    def _try_all(self, cells: list[int]) -> None:
        best = dict(self.chosen)
        best_value = self.value
        for options in itertools.product(
            *(range(len(self._settings[cell])) for cell in cells[:-1])
        ):
            self._restore(dict(zip(cells, options, strict=False)))
            move = self._best_move(cells[-1], self._aim.coverage_db)
            if move[0] > -math.inf:
                self._set(cells[-1], *move[1:])
            if self.value > best_value + 1e-12:
                best = dict(self.chosen)
                best_value = self.value
        self._restore(best)

    def run(self, seed: int) -> None:
        cells = np.random.default_rng(seed).permutation(list(self._settings)).tolist()
        if math.prod(map(len, self._settings.values())) <= _MOST_COMBINATIONS:
            return self._try_all(cells) if cells else None
        self._climb(cells, self._aim.coverage_db)
        if self.gained[1] < -0.8 * self._aim.most_coverage_loss:
            self._spend_coverage_wisely(cells)
        if len(self.changed) == self._aim.most_changes < len(cells):
            self._exchange(cells)
        return None
