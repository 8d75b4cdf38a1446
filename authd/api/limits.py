"""Limits on what a client may send or hold open. docs/reference.md prints `IN_WORDS`."""

JSON_BYTES = 16 * 1024
UPLOAD_BYTES = 64 * 1024 * 1024
UPLOAD_FILES = 64
UPLOAD_SECONDS = 30 * 60
UPLOADS_AT_ONCE = 2
REQUESTS_AT_ONCE = 4
HEADER_WAIT_SECONDS = 10
BODY_WAIT_SECONDS = 60
UNREAD_STREAM_SECONDS = 20
ID_CHARACTERS = 128
PIN_CHARACTERS = (4, 64)
PAGE_ITEMS = 1000
EVENT_STREAMS = 64
OWN_EVENT_STREAMS = 8
ALL_EVENT_STREAMS = 384  # well under CONNECTIONS, so that streams leave room for requests
CONNECTIONS = 512
SUMMARISED_ATTEMPTS = 20_000

IN_WORDS = {
    "A JSON body": f"{JSON_BYTES // 1024} KiB",
    "An upload": f"{UPLOAD_BYTES // 1024**2} MiB (also once unpacked), {UPLOAD_FILES} files "
    f"and {UPLOAD_SECONDS // 60} minutes of signal",
    "Uploads that are read at once": f"{UPLOADS_AT_ONCE}, and one for each token. Further ones wait",
    "Requests that are worked on at once": f"{REQUESTS_AT_ONCE} for each token, and one more for each "
    f"headset that it may use. Callers with no token share {REQUESTS_AT_ONCE}. Further ones wait",
    "Time for headers to arrive": f"{HEADER_WAIT_SECONDS} s from the last answer or from connecting, "
    "with any TLS handshake. The connection is then closed",
    "Time for a body to arrive": f"{BODY_WAIT_SECONDS} s. An answer, such as a capture or a stream, "
    "may take any time",
    "An id": f"{ID_CHARACTERS} characters",
    "A PIN": f"{PIN_CHARACTERS[0]} to {PIN_CHARACTERS[1]} characters",
    "A page of a list": f"{PAGE_ITEMS:,} items",
    "Attempts in a summary of sign-ins": f"{SUMMARISED_ATTEMPTS:,}",
    "Open event streams and exports": f"{EVENT_STREAMS} for whoever asks first. After those, a token may "
    f"still have {OWN_EVENT_STREAMS} for each headset that it may use, and an `observe` token "
    f"{OWN_EVENT_STREAMS}. No token has more than {EVENT_STREAMS}, and all together have at most "
    f"{ALL_EVENT_STREAMS}",
    "Time for which an event stream may go unread": f"{UNREAD_STREAM_SECONDS} s, once the client's buffer is "
    "full. The connection is then closed",
    "Open connections": f"{CONNECTIONS}. A further one replaces the one that has waited longest, for its "
    "client or for its turn, or gets a plain 503 if the daemon is at work on them all",
}
