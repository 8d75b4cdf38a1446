"""Limits on what a client may send or hold open. docs/reference.md prints `IN_WORDS`."""

JSON_BYTES = 16 * 1024
UPLOAD_BYTES = 64 * 1024 * 1024
UPLOAD_FILES = 64
UPLOAD_SECONDS = 30 * 60
UPLOADS_AT_ONCE = 2
HEADER_WAIT_SECONDS = 10
BODY_WAIT_SECONDS = 60
ID_CHARACTERS = 128
PIN_CHARACTERS = (4, 64)
PAGE_ITEMS = 1000
EVENT_STREAMS = 64
CONNECTIONS = 512
SUMMARISED_ATTEMPTS = 20_000

IN_WORDS = {
    "A JSON body": f"{JSON_BYTES // 1024} KiB",
    "An upload": f"{UPLOAD_BYTES // 1024**2} MiB (also once unpacked), {UPLOAD_FILES} files "
    f"and {UPLOAD_SECONDS // 60} minutes of signal",
    "Uploads that are read at once": f"{UPLOADS_AT_ONCE}",
    "Time for headers to arrive": f"{HEADER_WAIT_SECONDS} s from the last answer or from connecting, "
    "with any TLS handshake. The connection is then closed",
    "Time for a body to arrive": f"{BODY_WAIT_SECONDS} s. An answer, such as a capture or a stream, "
    "may take any time",
    "An id": f"{ID_CHARACTERS} characters",
    "A PIN": f"{PIN_CHARACTERS[0]} to {PIN_CHARACTERS[1]} characters",
    "A page of a list": f"{PAGE_ITEMS:,} items",
    "Attempts in a summary of sign-ins": f"{SUMMARISED_ATTEMPTS:,}",
    "Open event streams": f"{EVENT_STREAMS}",
    "Open connections": f"{CONNECTIONS}. A further one replaces the one whose client has kept the daemon "
    "waiting longest, or gets a plain 503 if the daemon is at work on them all",
}
