"""Play: the players reply one at a time, by ascending id, until nobody moves."""

from dataclasses import dataclass

import numpy as np

from ...common.progress import Progress, unreported
from . import central, reply
from .model import Game, Plans

TOLERANCE_KW = 1e-6
MAX_ROUNDS = 1000
# Rounds grow with the number of players, to many thousands under marginal billing. After this
# many moves play resumes from the central programme's answer, and the same rule stops it.
SHORTCUT_MOVES = 4000


@dataclass(frozen=True, slots=True)
class Outcome:
    """`potential` is at the start, then after each round."""

    plans: Plans
    potential: list[float]
    converged: bool


def play(
    game: Game,
    progress: Progress = unreported,
    *,
    tolerance_kw: float = TOLERANCE_KW,
    max_rounds: int = MAX_ROUNDS,
    simultaneous: bool = False,
) -> Outcome:
    """With `simultaneous` all reply to the last round's load, which need not converge."""
    plans = game.preferred()
    potential = [game.potential(plans)]
    shortcut_round = -(-SHORTCUT_MOVES // len(plans))
    for done in range(max_rounds):
        if done == shortcut_round and not simultaneous:
            least = central.solve(game)
            if least and game.potential(least) < potential[-1]:
                plans = least
        moved_kw = _round(game, plans, simultaneous)
        potential.append(game.potential(plans))
        progress(done + 1, max_rounds)
        if moved_kw <= tolerance_kw:
            return Outcome(plans, potential, converged=True)
    return Outcome(plans, potential, converged=False)


def _round(game: Game, plans: Plans, simultaneous: bool) -> float:
    """Replace each plan by the best reply, and return the largest change."""
    load_kw, moved_kw = game.load_kw(plans), 0.0
    for name, stake in game.stakes().items():
        rest_kw = load_kw - plans[name].sum(axis=0)
        plan = reply.best(game.players[name], plans[name], rest_kw, stake * game.g)
        moved_kw = max(moved_kw, float(np.abs(plan - plans[name]).max(initial=0)))
        plans[name] = plan
        if not simultaneous:
            load_kw = rest_kw + plan.sum(axis=0)
    return moved_kw
