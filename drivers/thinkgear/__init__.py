"""NeuroSky's ThinkGear protocol, as the MindWave speaks it over a serial port or Bluetooth."""
