"""The REST interface over `authd.service`."""
