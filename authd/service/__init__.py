"""What the daemon does, apart from HTTP.

What a caller can ask for:
- `verification/` accepts or rejects a wearer as a claimed user.
- `enrolment/` adds a user, or a visit of theirs.
- `identification.py` suggests who a wearer is, and `practice.py` lets them try a challenge.
- `accounts.py` has what an administrator does to users, and `newcomers.py` what a lesson needs of them.

Each of those takes the `Service` of `core.py`, which holds the parts of a running daemon. The other modules
are those parts, and the steps that several requests share.
"""
