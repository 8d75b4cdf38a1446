"""From bytes and streams to samples. Internal: not part of the stable interface."""
