"""The picture challenge on assembled signals: real gestures added to other people's real EEG."""
