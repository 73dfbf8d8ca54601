"""One block's steps from all its sensors: insoles where they work, the waist where they don't."""

import numpy as np

from host_sdk.gait.blocks import Block
from host_sdk.gait.filters import Flags, Floats, Indices, runs
from host_sdk.gait.foot_steps import FootSteps
from host_sdk.gait.loading import Loading
from host_sdk.gait.waist import Waist

Columns = dict[str, Floats]

LONGEST_BREAK_S = 3.0  # within a bout, between contacts of the two feet
LONGEST_STRIDE_S = 4.5
_SAME_STEP_S = 0.3


def block_steps(
    block: Block,
    feet: list[FootSteps],
    loadings: list[Loading],
    waist: Waist | None,
    height_m: float,
) -> list[Columns]:
    """Tables with a row a contact, over the whole block, margins included."""
    tables = []
    for foot, loading in zip(feet, loadings, strict=True):
        strides = np.diff(foot.contacts, append=np.inf) / block.rate_hz
        walking = (strides < LONGEST_STRIDE_S) & block.owns(foot.contacts)
        table = _table(block, foot.contacts, loading.insole.side, foot.unknown)
        table["toe_off_s"] = block.seconds(foot.toe_offs)
        at = foot.contacts.astype(np.intp)
        others = [(other.unknown | other.flat)[at] for other in feet if other is not foot]
        table["alone"] = others[0].astype(np.float64) if others else np.ones(len(at))
        tables.append(table | loading.measure(block, foot, walking))
    if waist is None:
        return tables

    contacts, sides = waist.steps()
    covered = np.zeros(len(contacts), bool)
    for foot in feet:
        covered |= ~(foot.unknown | foot.empty)[contacts.astype(np.intp)]
    landed = np.sort(np.concatenate([np.empty(0), *(foot.contacts for foot in feet)]))
    reach = _SAME_STEP_S * block.rate_hz
    covered |= np.searchsorted(landed, contacts - reach) < np.searchsorted(landed, contacts + reach)
    table = _table(block, contacts[~covered], sides[~covered], waist.unknown)
    table["from_waist"] = np.ones(len(table["side"]))
    tables.append(table)

    everyone = np.concatenate([table["position"] for table in tables])
    order = np.argsort(everyone, kind="stable")
    lengths = np.empty(len(everyone))
    lengths[order] = waist.stride_lengths(everyone[order], height_m)
    ends = np.cumsum([len(table["position"]) for table in tables])
    for table, part in zip(tables, np.split(lengths, ends[:-1]), strict=True):
        table["stride_m"] = part
    return tables


def _table(block: Block, contacts: Floats, sides: int | Indices, unknown: Flags) -> Columns:
    resumed = np.concatenate([[-np.inf], runs(unknown)[1]])
    return {
        "position": contacts,
        "time_s": block.seconds(contacts),
        "side": np.zeros(len(contacts)) + sides,
        "unbroken_since_s": block.seconds(resumed[np.searchsorted(resumed, contacts) - 1]),
    }
