"""What `eeg-authd setup` does: from a headset to settings, tokens and a daemon that answers."""
