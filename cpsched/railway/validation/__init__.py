"""Whether an instance makes sense. A timetable that merely conflicts is valid; the checker judges that."""

from attrs import evolve

from cpsched.errors import InputError
from cpsched.railway.instance import Instance, once_per_instance
from cpsched.railway.validation import couplings, network, trains, values, works
from cpsched.railway.validation.findings import Finding, faults


def validate(instance: Instance) -> None:
    """Make sure that an instance makes sense. `load` does this itself.

    Args:
        instance: The instance, such as one built in Python. Its timetable may have conflicts.

    Raises:
        InputError: With every fault in the instance.
    """
    if found := examine(instance):
        raise InputError(*faults(found, instance))


def examine(instance: Instance) -> list[Finding]:
    """Every fault, but for those that only follow from another."""
    if not isinstance(instance, Instance):
        cause = f"a {type(instance).__name__} is not an instance"
        return [Finding((), cause, "Read one with cpsched.load, or build a cpsched.Instance.")]
    return list(_findings(instance))


@once_per_instance
def _findings(instance: Instance) -> list[Finding]:
    found = list(values.sizes(instance)) or values.examine(instance)
    if any(finding.fatal for finding in found):
        return found
    found += network.examine(instance)
    if found:
        # Look-ups keep the last of two entries with one id, but the first is likelier to be the one meant.
        instance = evolve(instance, stations=instance.stations[::-1], sections=instance.sections[::-1])
    # A train's times and routes can only be worked out from a sound network and sound numbers.
    found += trains.examine(instance, resolve=not found)
    found += works.examine(instance)
    found += couplings.examine(instance)
    return found
