"""The configured devices as requests share them, and the grants that follow a wearer."""
