"""Plain advice for each fault that a unit reports."""

_UNIT_ADVICE = {
    "battery_low": "The battery is low. Charge the unit soon.",
    "battery_empty": "The battery is empty, so recording has stopped. Charge the unit.",
    "storage_full": "The unit is full, so recording has paused. Sync it to make room.",
    "storage_failed": "The unit can't reach its memory card. Push the card fully in.",
    "model_failed": "The unit still records, but its model has stopped. Flash the model again.",
}


def advice(fault: str) -> str:
    from host_sdk import gait

    return _UNIT_ADVICE.get(fault) or gait.advice(fault)
