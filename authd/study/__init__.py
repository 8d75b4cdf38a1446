"""`eeg-authd study`: leads one person through one sitting, and saves it in a BIDS data set.

- `plan` lists a sitting's steps, and `sitting` takes a person through them.
- `runs` records each step that needs the headset, with the code that a kiosk uses.
- `folder` keeps the data set, whose explanations are in `descriptions`. `leftovers` tidies it after a
  crash, and `first_days` keeps the dates apart from it.
- `host` says who is sitting, and `routes` gives that to the page in `authd/pages/study`.
"""
