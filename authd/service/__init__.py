"""What the daemon does, free of HTTP. Everything here blocks, and runs on worker threads."""
