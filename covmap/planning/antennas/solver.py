"""Choosing a setting for each panel and each cell, apart from where the scores come from."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from covmap.core.progress import Advance

SINR, COVERAGE = 0, 1  # the rows of a score, which has a column for each band
_MOST_COMBINATIONS = 10_000  # that are all tried
_MOST_ROUNDS = 6
_ROUNDING = 1e-9


class Choice(NamedTuple):
    """Among the options of a cell's panel, and among its own. 0 is what it has."""

    of_panel: int = 0
    own: int = 0


Move = dict[int, Choice]  # by cell
Panel = Sequence[int]  # cells that must have the same `of_panel`


class Scorer(Protocol):
    @property
    def bands(self) -> Sequence[str]: ...

    def install(self, cell: int, setting: Any) -> None: ...

    def scores(self, cell: int, settings: Sequence[Any]) -> np.ndarray:
        """For each setting: each band's mean SINR in dB and its covered share, up to a constant."""


@dataclass(frozen=True)
class Aim:
    coverage_db: float  # what all of the coverage is worth
    most_coverage_loss: float  # in any one band
    most_changes: int  # in cells
    least_gain_db: float  # for which a change is worth making


def worth_db(scores: np.ndarray, coverage_db: float) -> Any:
    return (scores[..., SINR, :] + coverage_db * scores[..., COVERAGE, :]).mean(-1)


class Search:
    """`settings[cell][of_panel][own]` goes to the scorer. `gained` is a score against no change."""

    def __init__(
        self, scorer: Scorer, settings: dict[int, list[list[Any]]], panels: list[Panel], aim: Aim
    ) -> None:
        self._scorer = scorer
        self._settings = settings
        self._panels = panels
        self._aim = aim
        self._advance: Advance = lambda _amount: None
        self.chosen: Move = dict.fromkeys(settings, Choice())
        self.gained = np.zeros((2, len(scorer.bands)))

    @property
    def changed(self) -> list[int]:
        return [cell for cell, choice in self.chosen.items() if any(choice)]

    def _holds_coverage(self, gained: np.ndarray) -> Any:
        return (gained[..., COVERAGE, :] >= -self._aim.most_coverage_loss - _ROUNDING).all(-1)

    def _value(self, coverage_db: float | None = None) -> float:
        aim = self._aim
        if not self._holds_coverage(self.gained) or len(self.changed) > aim.most_changes:
            return -math.inf
        changes = sum(bool(of_panel) + bool(own) for of_panel, own in self.chosen.values())
        coverage_db = aim.coverage_db if coverage_db is None else coverage_db
        return float(worth_db(self.gained, coverage_db)) - aim.least_gain_db * changes

    def setting(self, cell: int, choice: Choice) -> Any:
        return self._settings[cell][choice.of_panel][choice.own]

    def step_to(self, cell: int, choice: Choice) -> np.ndarray:
        """The gain from that choice for this cell alone."""
        both = [self.setting(cell, each) for each in (self.chosen[cell], choice)]
        now, then = self._scorer.scores(cell, both)
        return then - now

    def _set(self, move: Move) -> None:
        for cell, choice in move.items():
            if choice != self.chosen[cell]:
                self.gained = self.gained + self.step_to(cell, choice)
                self.chosen[cell] = choice
                self._scorer.install(cell, self.setting(cell, choice))

    def _steps(self, cell: int) -> np.ndarray:
        """`step_to` for all the cell's choices."""
        self._advance(0)  # no end is in sight, but the listener may want to stop
        settings = self._settings[cell]
        scores = self._scorer.scores(cell, [*itertools.chain(*settings)])
        scores = scores.reshape(len(settings), -1, *self.gained.shape)
        return scores - scores[self.chosen[cell]]

    def _best_with(
        self, of_panel: int, steps: dict[int, np.ndarray], coverage_db: float
    ) -> tuple[float, Move]:
        """Each cell's best own option under one of the panel's. Their gains are taken to add up."""
        aim = self._aim
        gained = self.gained
        room = aim.most_changes - sum(cell not in steps for cell in self.changed)
        gain_db = 0.0
        move = {}
        worths_db = {cell: worth_db(steps[cell][of_panel], coverage_db) for cell in steps}
        for cell in sorted(steps, key=lambda cell: worths_db[cell][0] - worths_db[cell].max()):
            changes = bool(of_panel) + (np.arange(worths_db[cell].size) > 0)
            more = changes - sum(map(bool, self.chosen[cell]))
            gains_db = worths_db[cell] - aim.least_gain_db * more
            gains_db[~self._holds_coverage(gained + steps[cell][of_panel])] = -np.inf
            gains_db[(changes > 0) > room] = -np.inf
            own = int(gains_db.argmax())
            move[cell] = Choice(of_panel, own)
            gained = gained + steps[cell][of_panel, own]
            gain_db += gains_db[own]
            room -= bool(changes[own])
        return gain_db, move

    def _best_move(self, panel: Panel, coverage_db: float) -> tuple[float, Move]:
        steps = {cell: self._steps(cell) for cell in panel}
        moves = (self._best_with(n, steps, coverage_db) for n in range(len(steps[panel[0]])))
        return max(moves, key=lambda move: move[0])

    def _keep_if_better(self, move: Move, coverage_db: float) -> None:
        """Cells of one panel that disturb each other may gain less than the sum of their gains."""
        before = {cell: self.chosen[cell] for cell in move}
        value = self._value(coverage_db)
        self._set(move)
        if self._value(coverage_db) < value:
            self._set(before)

    def _climb(self, panels: Sequence[Panel], coverage_db: float) -> None:
        """The best move first. A panel's move is worked out again only when it might be the best."""
        for _ in range(_MOST_ROUNDS):
            before = dict(self.chosen)
            queue = [(-math.inf, rank) for rank in range(len(panels))]
            while queue:
                rank = heapq.heappop(queue)[1]
                changed = self.changed
                if len(changed) >= self._aim.most_changes and set(panels[rank]).isdisjoint(changed):
                    continue
                gain_db, move = self._best_move(panels[rank], coverage_db)
                if gain_db <= self._aim.least_gain_db / 50:
                    continue
                if queue and gain_db < -0.8 * queue[0][0]:
                    heapq.heappush(queue, (-gain_db, rank))
                else:
                    self._keep_if_better(move, coverage_db)
            if self.chosen == before:
                return

    def _undoing(self) -> list[tuple[Panel, np.ndarray]]:
        """Each changed panel, with the gain from undoing its changes."""
        return [
            (panel, np.sum([self.step_to(cell, Choice()) for cell in panel], axis=0))
            for panel in self._panels
            if any(any(self.chosen[cell]) for cell in panel)
        ]

    def _exchange(self, panels: list[Panel]) -> None:
        """With the number of changes used up, try the least useful ones on other cells."""
        coverage_db = self._aim.coverage_db
        for panel, _ in sorted(self._undoing(), key=lambda u: -worth_db(u[1], coverage_db))[:5]:
            kept = dict(self.chosen)
            value = self._value()
            self._set(dict.fromkeys(panel, Choice()))
            self._climb([other for other in panels if other != panel], coverage_db)
            if self._value() <= value:
                self._set(kept)

    def _spend_coverage_wisely(self, panels: list[Panel]) -> None:
        """The first moves used up what may be lost of it. Start again, valuing it more at first."""
        kept = dict(self.chosen)
        value = self._value()
        self._set(dict.fromkeys(kept, Choice()))
        for factor in (4, 2, 1):
            self._climb(panels, factor * self._aim.coverage_db)
        if self._value() <= value:
            self._set(kept)

    def _moves_of(self, panel: Panel) -> Iterator[Move]:
        for of_panel in range(len(self._settings[panel[0]])):
            owns = (range(len(self._settings[cell][0])) for cell in panel)
            for own in itertools.product(*owns):
                yield {cell: Choice(of_panel, n) for cell, n in zip(panel, own, strict=True)}

    def _combinations(self, panel: Panel) -> int:
        owns = math.prod(len(self._settings[cell][0]) for cell in panel)
        return len(self._settings[panel[0]]) * owns

    def _try_all(self, panels: list[Panel]) -> None:
        best = dict(self.chosen)
        best_value = self._value()
        for moves in itertools.product(*map(self._moves_of, panels[:-1])):
            for move in moves:
                self._set(move)
            gain_db, last = self._best_move(panels[-1], self._aim.coverage_db)
            if gain_db > -math.inf:
                self._set(last)
            if self._value() > best_value + _ROUNDING:
                best = dict(self.chosen)
                best_value = self._value()
        self._set(best)

    def run(self, seed: int, advance: Advance) -> None:
        self._advance = advance
        order = np.random.default_rng(seed).permutation(len(self._panels))
        panels = [self._panels[number] for number in order]
        aim = self._aim
        if not panels:
            return
        if math.prod(map(self._combinations, panels)) <= _MOST_COMBINATIONS:
            self._try_all(panels)
            return
        self._climb(panels, aim.coverage_db)
        if self.gained[COVERAGE].min() < -0.8 * aim.most_coverage_loss:
            self._spend_coverage_wisely(panels)
        if len(self.changed) == aim.most_changes < len(self.chosen):
            self._exchange(panels)

    def win_back(self, band: int, share: float) -> None:
        """Undo the changes that cost a band most, until so much of its coverage is back."""
        wanted = self.gained[COVERAGE, band] + share
        while self.changed and self.gained[COVERAGE, band] < wanted:
            panel, _ = max(self._undoing(), key=lambda undo: undo[1][COVERAGE, band])
            self._set(dict.fromkeys(panel, Choice()))
