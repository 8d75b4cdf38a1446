"""What a verification gathers, and the checks of a PIN and of a replay."""
