"""A controller's readout in words, for the terminal."""

_REASONS = {
    "no_data": "nothing has come from the receiver",
    "stale": "the receiver has gone silent",
    "no_fix": "the receiver has no fix",
    "dead_reckoning": "the position is dead reckoning",
    "manual": "the position was entered by hand",
    "simulated": "the receiver is simulating",
    "no_altitude": "the receiver gives no altitude",
    "no_separation": "the receiver gives no geoid separation; see the altitude setting",
    "no_model": "no geoid model is active",
    "bad_model": "the active model is damaged; upload it again",
    "outside_model": "the position is outside the model",
    "outside_calibration": "the position is too far from the calibration's benchmarks",
    "calibration_damaged": "the calibration is damaged; undo it or calibrate again",
}


def height_text(readout: dict[str, str]) -> str:
    """H with its sigma and any doubt about it, or the reason why it is withheld."""
    status = readout["status"]
    if not readout["orthometric_height"]:
        return f"withheld ({status}): {_REASONS.get(status, status.replace('_', ' '))}"
    text = f"{float(readout['orthometric_height']):.3f} m"
    text += f" +/- {float(readout['sigma']):.3f}" if readout["sigma"] else ", sigma unknown"
    if not readout["antenna_height"]:
        text += " at the antenna (no pole set)"
    if readout["calibration"]:
        text += ", calibrated"
    if status == "coarse_height":
        text += ", doubtful: the receiver gives heights to 0.1 m only"
    return text
