"""The tuned settings that the kernels read. They steer the search, and no proof depends on them.

Numba copies a global's value into the machine code, and can do so for a named tuple but not for an attrs
class. So these cannot be changed at run time, and this file is part of the key of `cache.folder`.
"Minutes" of cost are minutes of one typical train's delay.
"""

from typing import NamedTuple


class AnnealParams(NamedTuple):
    """The moves of ruin and recreate. A `_chance` is a probability per move."""

    most_ruined: int = 8
    """Jobs taken out at once. Larger moves cost more and are seldom accepted."""
    most_recovered: int = 10
    """Late jobs rerouted after a move, which may have cleared their way."""
    evictions: int = 10
    """How often a move may push a job out to fit another in, so that a chain of them ends."""
    reach_minutes: int = 30
    """How far from a ruined path others still count as near. The draw favours the nearest."""
    repair_chance: float = 0.3
    """Of starting from a job that is out. The other moves make room for it."""
    costly_chance: float = 0.85
    """Of starting from a possession or a job above its lower bound, where the gains are."""
    most_draws: int = 200
    """Draws to find such a job, so that a nearly optimal plan does not slow the move."""
    works_chance: float = 0.7
    """Of giving a possession a new start, since rerouting alone would put it back where it was."""
    works_minutes: int = 60
    """How far a local move takes a possession. The other half of its moves go anywhere."""
    noise: float = 0.02
    """In temperatures: the random cost per operation, which varies the choice among like routes."""
    least_noise: float = 1e-3
    """Keeps equal routes varied when the search is cold."""
    noiseless_chance: float = 0.3
    """Of routing without noise, which finds the exact best paths."""
    in_order_chance: float = 0.5
    """Of putting jobs back in time order where a delay runs down a queue or a unit's trains."""
    leeway: int = 4
    """In temperatures: what the jobs put back may cost beyond the allowance, as others may then gain."""
    leeway_chance: float = 0.3
    """Of granting that leeway, which makes a move slower to reject."""
    squeeze_chance: float = 0.4
    """Of letting a path overlap those behind it, without which a full line never changes its order."""
    squeeze_minutes: int = 15
    """The greatest overlap with jobs that are then rerouted."""
    shift_minutes: int = 60
    """The greatest overlap with jobs that are then shifted, which they bear better."""
    shifting_share: float = 0.6
    """Of the work, for shifting moves where they apply. They keep the meets of a single track."""


class InsertionParams(NamedTuple):
    """Putting one job back."""

    first_band_minutes: int = 20
    """How late a path may run at first. A narrow band is quick, and most often holds the best path."""
    band_growth: int = 4
    """The factor by which a band that holds no path widens."""
    band_rounds: int = 4
    """Widenings before the band is unlimited, so that a job with no path fails soon."""
    evictions_per_job: int = 3
    """A job pushed out this often in one move may not push back, which ends cycles."""
    first_plan_evictions: int = 50
    """Evictions to fit one job into the first plan. It is generous, as any plan is worth more than none."""


class NegotiationParams(NamedTuple):
    """The prices of negotiated congestion."""

    rise: float = 0.4
    """In minutes, for each minute in conflict. Small steps let the job that loses least give way."""
    decay: float = 0.9
    """The factor by which prices fall, so that old conflicts stop repelling jobs."""
    slack: float = 5.0
    """In minutes: how much dearer than the best schedule a sweep may be before prices fall."""
    jitter: float = 0.01
    """In minutes: a random cost that keeps jobs from all choosing the same one of equal paths."""
    band_minutes: int = 90
    """How late a job may run. A sweep's time grows in proportion."""
    most_cells: int = 5_000_000
    """The largest grid. Beyond it, memory is large and sweeps are too few for prices to build up."""


ANNEAL, INSERTION, NEGOTIATION = AnnealParams(), InsertionParams(), NegotiationParams()


class QueueingParams(NamedTuple):
    """Arranging the parts of a possession that cuts a line."""

    spacing_minutes: int = 2
    """What each waiting train adds to the wait of the next: half a headway, and some for the stations."""
    reach_minutes: int = 120
    """The most by which an end moves. Most moves are of a few minutes, which let one more train through."""
    jump_chance: float = 0.3
    """Of a part starting anywhere. Few such moves land in a lull, so there must be many."""
    heat: float = 0.08
    """The first temperature, as a share of the least cost. Any colder, and a part seldom leaves its lull."""


QUEUEING = QueueingParams()


class ResequencingParams(NamedTuple):
    """Annealing the order of trains through one single line, with the others in view."""

    longest_flight: int = 6
    """The most trains that move together. Most moves are of one or two."""
    draws: int = 10
    """To find a late train. About half of a site's passages lie outside its works."""
    favoured_minutes: int = 10
    """A train that is less late is drawn less often, in proportion."""
    shift_chance: float = 0.02
    """Of moving the works, which is dear, since it changes the times of all the site's trains."""
    shift_minutes: int = 12
    """The most by which they move. Any further, and the order no longer suits them."""
    cooling: float = 6.0
    """The factor by which the temperature falls, so that it ends as a descent."""
    shut_out_minutes: int = 180
    """Charged to a train that would find its terminus full. No order gains so much from one more unit."""
    leeway: float = 8.0
    """Times the first temperature. A move is given up once its knock-on has made it so much too dear."""
    most_steps: int = 8
    """For each of the site's passages. A change that has not settled by then is going round in a circle."""


RESEQUENCING = ResequencingParams()
