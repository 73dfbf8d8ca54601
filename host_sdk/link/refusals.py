"""The unit's terse reasons, in words."""

from typing import Any

from edge.protocol import TEXT_BYTES
from host_sdk.errors import UnitError

_MESSAGES = {
    "already_recording": "The unit is recording. Stop it first: `gaitbelt record stop`.",
    "not_recording": "The unit is not recording. Start it first: `gaitbelt record start`.",
    "battery_empty": "The unit's battery is too low to record. Charge it.",
    "storage_full": "The unit's storage is full. Run `gaitbelt sync` to free it.",
    "storage_failed": "The unit can't use its storage. Check that its card is in and has room.",
    "bad_label": "A label needs text, and a span within what has been recorded ({detail}).",
    "no_such_label": "No label with that text is open. `gaitbelt status` lists those that are.",
    "too_many_labels": "Too many labels are open at once. End one first.",
    "bad_field": f"The unit can't take that `{{detail}}`. Text is limited to {TEXT_BYTES} bytes.",
    "bad_length": "Requests keep arriving garbled. Check the cable, and retry.",
    "out_of_range": "That is out of range: {detail}.",
    "no_such_session": "The unit no longer has that session. Another host may have synced it.",
    "session_open": "That session is still recording. Stop it first.",
    "serial_only": "The unit does that only over its cable. Connect with --port.",
    "unsupported": "The firmware doesn't know this request. Run `gaitbelt firmware install`.",
    "busy": "The unit is busy with another host. Retry in a moment.",
    "no_memory": "The unit ran out of memory. Use a smaller model, or restart the unit and retry.",
    "image_too_large": "The model is too large for the unit's slot. Use a smaller one.",
    "no_such_image": (
        "The unit threw the model away: it did not arrive whole, or it hung the unit."
        " `gaitbelt status` shows a hang as the last crash."
    ),
    "bad_hash": "The model was damaged on its way. Run `flash-model` again.",
    "bad_signature": "The unit takes only models signed with its key. Give that key with --key.",
    "bad_model": "The unit can't load the model ({detail}). Check that its firmware is current.",
    "wrong_answer": (
        "The model failed its known-answer test on the unit: its weights don't give the output"
        " that its metadata promises. Export it again."
    ),
}


def refusal_in(response: dict[str, Any]) -> UnitError | None:
    if not response.get("rc") and "err" not in response:
        return None
    reason, _, detail = str(response.get("rsn", "refused")).partition(": ")
    unknown = (
        "The unit refused the request ({reason} {detail}). Check that its firmware is current."
    )
    return UnitError(_MESSAGES.get(reason, unknown).format(reason=reason, detail=detail), reason)
