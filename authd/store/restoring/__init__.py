"""Restores a backup, without bringing back what has been taken away since.

- `restore` has the steps, and says what they did.
- `backup_file` opens a backup as a store that may be changed.
- `later_users` and `later_lockouts` decide whether the store or the backup has the later word.
"""
