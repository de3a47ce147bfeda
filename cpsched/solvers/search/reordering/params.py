"""The tuned settings of reordering. Like those in `search.params`, they are compiled into the kernels."""

from typing import NamedTuple


class ReorderParams(NamedTuple):
    """The moves on a precedence graph. A `_chance` is a probability per move."""

    most_jobs: int = 4
    """Jobs taken out at once. Each costs a pass over the whole graph, and seven did no better."""
    most_draws: int = 20
    """Draws to find a node that waits for another job, since only there can a new order save time."""
    ahead_chance: float = 0.7
    """Of taking out the job that it waits for. Otherwise a neighbour nearby on its route goes."""
    draws_per_partner: int = 4
    """Draws to find each further job, so that a job that runs alone does not slow the move."""
    partner_steps: int = 10
    """How many operations along a route a partner is looked for. It reaches the next few loops."""
    lead_chance: float = 0.5
    """Of putting the job that waited back first, so that it has the first choice."""
    least_window: float = 0.5
    """In running times of that job: the shortest window taken out. Short ones cannot undo an overtaking."""
    most_window: float = 6.0
    """And the longest, which takes whole routes. With only those, fewer moves are accepted."""
    noise: float = 0.2
    """In temperatures: the greatest random cost per operation. At 1 it hides the real costs."""
    least_noise: float = 1e-3
    """Keeps equal paths varied when the search is cold."""
    caution: float = 0.3
    """The greatest price on using up another job's slack, against that of making it late. Slack that
    costs nothing now is what the next job to be put back needs."""
    labels_per_node: int = 32
    """Room for the path search, which mostly needs under ten. When it is full, the move is dropped."""
    label_work: int = 7
    """Trying a label takes about as long as timing this many nodes, each of which is a unit of work."""
    move_work: int = 50
    """Charged for every move, so that one which fails at once still counts."""


REORDER = ReorderParams()
