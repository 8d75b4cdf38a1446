"""The store keeps everything that outlives the daemon, in SQLite or in a PostgreSQL that kiosks can share.

Most modules are the queries of one subject: plain functions that take a `Transaction` first. The caller opens
the transaction, and so decides which changes are stored together:

    with store.write() as transaction:
        users.save(transaction, user)
        visits.add(transaction, user, visit, max_visits)

Transactions. `Store.read()` sees one snapshot. `Store.write()` commits when its block ends, and stores
nothing if the block raises. Writes run one at a time across all kiosks, so what a write has checked still
holds when it commits. For the same reason, keep slow work out of a write, and never open one inside another.
A function that changes anything needs a write. Any transaction can raise `StoreError`, when the database
fails or the key file does not fit it.

Encryption. Biometric data, the hashes of PINs and pictures, and whatever could open a door if forged go in a
table's `sealed` column. To seal is to encrypt with AES-256-GCM, under a key from a file that is kept apart
from the database. The seal also covers the columns that say whose row it is, so reading a row that was
altered or moved raises `DamagedRecordError`. All other columns, user ids among them, are in the clear.

Compatibility. Every earlier store and backup must still open. A change to a table needs a revision in
`migrations/versions`. The field names of most dataclasses here are stored too, as column names or as keys in
sealed JSON. Renaming one breaks old rows, and a new one needs a default.

What is stored:

- `users`: the enrolled people, with the hashes of their secrets and their own settings.
- `census`: counts and finds users without decrypting them.
- `changes`: when each user's secrets, suspension, threshold and visits were last changed.
- `visits`: each user's stored captures. A visit is one capture, and templates are built from visits.
- `signals`: fingerprints of recent captures, for the replay guard.
- `thresholds`: thresholds learned from the site's own people.
- `lockouts`: the failures in a row under each claimed id, and the wait that they impose.
- `tokens`, `codes`: API tokens and one-time codes. `issuing` makes either one with its audit entry.
- `audit`: the audit trail, for administrators.
- `decisions`: the feed of accepts and rejects, for applications.

What works on the whole store:

- `transfer`: backup and key rotation.
- `restoring`: restores a backup, without bringing back what has been taken away since.
- `retention`: deletes old records.
- `clock`: keeps the age of a stored time right when someone sets the clock.

What they are built on:

- `core`: `open_store`, `Store` and `Transaction`. Start reading there.
- `schema`, `upgrade`: the tables, and the migration of an older store.
- `database`: connections and locking, for both kinds of database.
- `keys`: the cipher and the key file.
- `copying`: copies rows from one store or key to another.
- `packing`, `files`: arrays as bytes, and private files.
"""
