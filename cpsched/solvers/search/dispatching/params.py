"""The tuned settings of dispatching. Like `search.params`, they end up in the machine code."""

from typing import NamedTuple


class DispatchParams(NamedTuple):
    """A `_chance` is a probability per move. "Minutes" of cost are minutes of one train's delay."""

    most_winners: int = 24
    """For each train. The oldest is forgotten first. Few trains give way to half as many."""
    most_aims: int = 3
    """For each train. Few pass more single lines, and the last of those then do without."""
    band_minutes: int = 60
    """How much later than now a train may run at first. It covers a wait for a whole flight."""
    band_growth: int = 4
    """The factor by which a band that holds no path widens."""
    band_rounds: int = 2
    """Widenings before the band is unlimited."""
    back_stages: int = 20
    """How far before a conflict a train may wait at first. That is ten stations, since two trains that meet
    on a single line must be parted before it, and there may be a queue."""
    wide_before: int = 8
    """The stages before a conflict in which every track is tried. They reach a place to wait."""
    wide_after: int = 3
    """And those after it, which reach the next station."""
    slack_weight: float = 0.1
    """What time in hand is worth against lateness, when the ways through a stage are compared."""
    freeing_minutes: int = 5
    """A train that is put back this far has left its place to those behind it. Less only pushes them."""
    repeat_minutes: float = 1.0
    """Added for each time that a train has already given way to the same one, which ends circles."""
    most_repeats: int = 20
    """After so many, the two are freed of their other winners. Few circles that can end last as long."""
    most_forgettings: int = 4
    """By the two together. After so many, they are going round in a circle with others."""
    noise: float = 0.05
    """The greatest share by which a price is misjudged at random, so that a move can end otherwise."""
    knock_on: float = 1.2
    """What a new conflict is priced at, as a multiple of the least delay that would settle it."""
    anchoring_rounds: int = 8
    """In finding whom a late train waits for. Each finds a flight, or a train that holds its track."""
    most_draws: int = 500
    """Draws to find a late train, when few are."""
    favoured_minutes: int = 20
    """A train that is less late is drawn less often, in proportion. There is less to gain from it."""
    winner_draws: int = 5
    """Draws to find a winner among the trains just ahead. Failing that, any of them will do."""
    release_chance: float = 0.1
    """Of letting a train forget all its winners, instead of going ahead of one."""
    flight_chance: float = 0.5
    """That the trains behind one that goes ahead come with it."""
    group_chance: float = 0.1
    """Of releasing a group of late trains, which takes ten times as long as hurrying one."""
    most_released: int = 9
    """In such a group. Settling more afresh seldom beats a polished plan."""
    works_chance: float = 0.03
    """Of moving the possession, if the train gives way to one. It is dear, since all is settled afresh."""
    works_minutes: int = 60
    """How far a local move takes a possession. The other half of its moves go anywhere."""
    works_depth: int = 3
    """The trains released with a possession: those it holds up, those that meet them, and their followers."""
    leeway_minutes: int = 5
    """A move is given up once it costs this much more than is allowed. Its cost seldom falls again."""
    move_work: int = 1_000_000
    """For each move: about a hundred conflicts. The largest gains come from long chains of them."""
    work_per_release: int = 100_000
    """And more for each train that is released."""


DISPATCH = DispatchParams()
