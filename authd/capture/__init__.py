"""From a headset or a file to windows of spectra: where `drivers` and `models` meet."""
