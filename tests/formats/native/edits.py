"""The saved samples as plain data, and ways to change such data."""

import copy
import json
from pathlib import Path

from hypothesis import strategies as st

SAMPLES = Path(__file__).parent / "samples"
STARTER = Path(__file__).parents[3] / "instances" / "tamping.toml"
REMOVE = object()

WRONG = [REMOVE, None, True, 0, -1, 2, 0.5, 1e308, 10**400, "", " ", "x", "\ud800", "0s", "-1min", "1s"]
WRONG += ["99999:00", "00:00", "9999d", "2026-02-04 07:00", [], [[]], {}, [{}], {"id": {}}, float("nan")]


def sample(name="format-1.json"):
    return json.loads((SAMPLES / name).read_text())


def edited(data, changes):
    """A copy with a new value at each path, such as "trains/0/id". One past the end of a list appends."""
    data = copy.deepcopy(data)
    for path, value in changes.items():
        *parents, last = path.split("/") if isinstance(path, str) else path
        node = data
        for step in parents:
            node = node[int(step) if isinstance(node, list) else step]
        if isinstance(node, list):
            node[int(last) : int(last) + 1] = [] if value is REMOVE else [value]
        elif value is REMOVE:
            del node[last]
        else:
            node[last] = value
    return data


def entries(node, path=()):
    """Every path within plain data, with its value."""
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for step, child in children:
        yield (*path, step), child
        yield from entries(child, (*path, step))


def damage(data, dice):
    """One value removed, made absurd, or swapped for a plausible one from elsewhere in the data."""
    everything = list(entries(data))
    path, old = dice.choice(everything)
    same_key = [value for other, value in everything if other[-1] == path[-1]]
    same_type = [value for _, value in everything if type(value) is type(old)]
    return edited(data, {path: dice.choice(dice.choice([WRONG, [REMOVE], same_key, same_key, same_type]))})


dice = st.randoms(use_true_random=True)


def written(folder, data, name="edited.json"):
    path = folder / name
    path.write_text(data if isinstance(data, str) else json.dumps(data), encoding="utf-8")
    return path
