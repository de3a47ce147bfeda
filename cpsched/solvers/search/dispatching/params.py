"""The tuned settings of dispatching. Like `search.params`, they end up in the machine code."""

from typing import NamedTuple


class DispatchParams(NamedTuple):
    """A `_chance` is a probability per move. "Minutes" of cost are minutes of one train's delay."""

    most_winners: int = 24
    """For each train. The oldest is forgotten first. Few trains give way to half as many."""
    band_minutes: int = 20
    """How much later than now a train may run at first. Most conflicts are settled within that."""
    band_growth: int = 4
    """The factor by which a band that holds no path widens."""
    band_rounds: int = 3
    """Widenings before the band is unlimited."""
    repeat_minutes: float = 1.0
    """Added for each time that a train has already given way to the same one, which ends circles."""
    most_repeats: int = 20
    """After so many, the two are freed of their other winners. Few circles that can end last as long."""
    noise: float = 0.1
    """The greatest share by which a price is misjudged at random, so that a move can end otherwise."""
    most_draws: int = 500
    """Draws to find a late train, when few are."""
    winner_draws: int = 5
    """Draws to find a winner among the trains just ahead. Failing that, any of them will do."""
    release_chance: float = 0.1
    """Of letting a train forget all its winners, instead of going ahead of one."""
    works_chance: float = 0.03
    """Of moving the possession, if the train gives way to one. It is dear, since all is settled afresh."""
    works_minutes: int = 60
    """How far a local move takes a possession. The other half of its moves go anywhere."""
    works_depth: int = 3
    """The trains released with a possession: those it holds up, those that meet them, and their followers."""
    leeway_minutes: int = 10
    """A move is given up once it costs this much more than is allowed. Its cost seldom falls again."""
    move_work: int = 3_000_000
    """For each move: about a hundred conflicts. The largest gains come from long chains of them."""
    work_per_release: int = 200_000
    """And more for each train that is released."""


DISPATCH = DispatchParams()
