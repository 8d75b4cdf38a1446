"""From samples to scores. Internal: not part of the stable interface."""
