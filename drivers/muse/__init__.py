"""A Muse 2016, 2, S or S Athena, read straight over Bluetooth LE."""
