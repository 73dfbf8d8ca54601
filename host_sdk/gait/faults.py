"""What each fault means, and what to do about it, in words for the wearer."""

from edge.channels import IMU_SITES, SIDES

NOT_WORN = "not_worn"
NO_DATA = "no_data"

_OF_AN_INSOLE = {
    "insole_silent": "The {} insole gives no signal. Check that it is in the shoe and plugged in.",
    "sensor_stuck": "A sensor in the {} insole stays pressed. Take the insole out, smooth it flat"
    " and put it back. If that doesn't help, replace it.",
    "sensor_saturated": "A sensor in the {} insole is at its limit, so forces read too low. Check"
    " for a fold or a stone, and run `gaitbelt calibrate`.",
    "sensor_dead": "A sensor in the {} insole never feels a load. Check that the insole fits the"
    " shoe. With a high arch this can be normal.",
}
_OF_AN_IMU = {
    "imu_silent": "The motion sensor on the {} gives no signal. Check its cable, then switch the"
    " unit off and on.",
    "imu_stuck": "Part of the motion sensor on the {} is frozen. Switch the unit off and on. If"
    " that doesn't help, replace the sensor.",
    "imu_saturated": "The motion sensor on the {} is at its limit. Fasten it so that it can't"
    " rattle.",
}
_ADVICE = {
    "waist_imu_upside_down": "The unit is upside down. Turn it over. Steps are measured either"
    " way, but a model that reads the waist's motion needs it upright.",
    "waist_imu_tilted": "The unit is tilted or on its side. Straighten it and tighten the belt."
    " Steps are measured either way, but a model that reads the waist's motion needs it upright.",
    "waist_imu_without_gravity": "The waist's acceleration shows no gravity, so it was not used."
    " Export the raw acceleration, or give its true unit with --units.",
    "waist_imu_on_a_limb": "The motion sensor swings as a leg does, not as a waist, so the measures"
    " taken from it are wrong. Wear it on the belt, or say where it was with --site.",
    "insoles_swapped": "Left and right seem to be exchanged. Check that each insole is in its own"
    " socket, and that the unit faces the right way.",
    NOT_WORN: "Nothing moves, so the unit seems not to be worn. Put on the belt and the shoes.",
    NO_DATA: "No samples were recorded. Check the battery and the card.",
}
for _places, _texts in ((SIDES, _OF_AN_INSOLE), (IMU_SITES, _OF_AN_IMU)):
    _ADVICE |= {
        f"{place}_{fault}": text.format(place.replace("_", " "))
        for place in _places
        for fault, text in _texts.items()
    }


def advice(fault: str) -> str:
    """What a fault that a unit or `measure_gait` names means, and what to do about it."""
    return _ADVICE.get(fault, "This version of gaitbelt doesn't know this fault. Upgrade it.")
