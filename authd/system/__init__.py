"""What the daemon owes to journald, systemd and the C library."""
