"""Giving a shared stage to one formation, whose trains may stand on a station track together."""

from cpsched.problem.lowering.context import LoweringContext
from cpsched.problem.model import Hold, Operation, Stage

OWN_UNIT = -1
"""The group that stands for a train's formation until its stage has been built, so that others share that."""
_HOLDS, _GROUP = Operation._fields.index("holds"), Hold._fields.index("group")


def in_formation(shape: Stage, formation: int, context: LoweringContext) -> Stage:
    """One of the context's shapes, with this group for OWN_UNIT. An operation has at most one such hold."""
    if (template := context.templates.get(id(shape))) is None:
        template = context.templates[id(shape)] = [
            (choice, list(op), list(op.holds), at, list(hold))
            for choice, op in enumerate(shape)
            for at, hold in enumerate(op.holds)
            if hold.group == OWN_UNIT
        ]
    new, regrouped = tuple.__new__, list(shape)
    for choice, op, holds, at, hold in template:
        hold[_GROUP] = formation
        holds[at] = new(Hold, hold)
        op[_HOLDS] = tuple(holds)
        regrouped[choice] = new(Operation, op)
    return tuple(regrouped)
