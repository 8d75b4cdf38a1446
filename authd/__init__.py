"""From scores to decisions. Only `authd.client` is part of the stable interface."""
