"""Stand-ins for the Bluetooth hardware, against which unchanged clients run in tests and benchmarks."""
