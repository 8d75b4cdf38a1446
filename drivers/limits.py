"""What counts as a sensible sample rate, for settings, streams and files alike."""

MIN_RATE_HZ = 100.0  # the features reach 45 Hz
MAX_RATE_HZ = 4096.0


def rate_fault(rate_hz: float) -> str | None:
    if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return None
    return f"{rate_hz:.4g} samples a second, where raw EEG has {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}"
