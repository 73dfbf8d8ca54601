"""The SDK's messages point to commands. In the app they point to buttons, or to the clinic."""

from host_sdk import GaitbeltError, NoAnswerError, NotPairedError, PortError, UnitError, advice

_REFUSALS = {
    "already_recording": "The unit is recording. Stop it first.",
    "not_recording": "The unit is not recording. Start it first.",
    "battery_empty": "The battery is too low to record. Charge the unit.",
    "storage_full": "The unit is full. Leave it connected until its recordings are saved.",
    "storage_failed": "The unit can't reach its memory card. Push the card fully in.",
    "busy": "The unit is busy. Try again in a moment.",
}
_ADVICE_BY_ENDING = {
    "_sensor_saturated": "Something presses too hard on the {side} insole. Check for a fold or a"
    " stone. If it goes on, tell your clinic.",
    "_sensor_stuck": "Part of the {side} insole stays pressed. Take it out, smooth it flat and put"
    " it back. If it goes on, tell your clinic.",
    "_imu_stuck": "A motion sensor has frozen. Switch the unit off and on. If it goes on, tell your"
    " clinic.",
    "_imu_upside_down": "The unit is upside down. Turn it over.",
    "_imu_tilted": "The unit is tilted. Straighten it and tighten the belt.",
    "storage_full": _REFUSALS["storage_full"],
    "model_failed": "The unit still records, but it needs attention. Tell your clinic.",
}


def for_staff(error: GaitbeltError) -> str:
    return _REFUSALS.get(error.reason, str(error)) if isinstance(error, UnitError) else str(error)


def for_wearer(error: GaitbeltError) -> str:
    if isinstance(error, UnitError):
        return _REFUSALS.get(error.reason, "The unit could not do that. Tell your clinic.")
    if isinstance(error, NotPairedError):
        return "The unit does not know this computer yet. Ask your clinic to pair them."
    if isinstance(error, NoAnswerError):
        return "The unit is not answering. Check that it is switched on and charged."
    if isinstance(error, PortError) and "in use" in str(error):
        return "Another program is using the unit. Close that program."
    return "The unit can't be reached. Check that it is on, and plugged in or nearby."


def fault_for_wearer(fault: str) -> str:
    for ending, text in _ADVICE_BY_ENDING.items():
        if fault.endswith(ending):
            return text.format(side=fault.partition("_")[0])
    return advice(fault)
