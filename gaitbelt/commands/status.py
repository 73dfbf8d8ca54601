"""Show what a unit is doing."""

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import host_sdk
from gaitbelt import terminal
from gaitbelt.unit_options import add_unit_options, open_unit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_unit_options(parser)
    terminal.add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    with open_unit(args) as unit:
        info, status = unit.info, unit.status()
    if args.json:
        about = {name: getattr(info, name) for name in ("unit_id", "board", "firmware", "rate_hz")}
        channels = [asdict(channel) for channel in info.channels]
        radio = {name: info.details.get(name) for name in ("ble_address", "passkey", "bonds")}
        terminal.print_json({**asdict(status), **about, **radio, "channels": channels})
        return
    recording = "no"
    if status.recording:
        length = terminal.duration(status.samples / info.rate_hz)
        recording = f"{status.session}, {length} ({status.samples} samples)"
    terminal.print_fields(
        {
            "unit": f"{info.unit_id}, {info.board}, firmware {info.firmware}",
            "sensors": f"{len(info.channels)} channels at {info.rate_hz:g} Hz",
            "recording": recording,
            "subject": status.subject,
            "labels": ", ".join(status.labels) or None,
            "walking": ("yes" if status.walking else "no") if status.recording else None,
            "to sync": f"{status.sessions_waiting} session(s)",
            "model": f"{status.model} ({status.kernel} kernel)" if status.model else "none",
            "signing": "locked to a key" if status.locked else "open: it takes unsigned models",
            "Bluetooth": _radio(info.details),
            "passkey": info.details.get("passkey"),
            "battery": None if status.battery_percent is None else f"{status.battery_percent}%",
            "clock": f"{status.clock.astimezone():%Y-%m-%d %H:%M:%S}"
            if status.clock
            else "not set",
            "last crash": status.crash,
        }
    )
    for fault in status.faults:
        terminal.warn(host_sdk.advice(fault))


def _radio(details: Mapping[str, Any]) -> str | None:
    """A unit tells this only over its cable."""
    if "ble_address" not in details:
        return None
    window = ", open for pairing" if details["pairing"] else ""
    return f"{details['ble_address']}, paired with {details['bonds']} host(s){window}"
