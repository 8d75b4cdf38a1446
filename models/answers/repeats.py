"""Chooses the pictures to show again, so that they settle doubts but say next to nothing about the answers.

Simply repeating the most doubtful pictures would tell whoever follows the cues which ones were answered. So a
round starts as a handful drawn at random, which says nothing. Its pictures are then swapped for more doubtful
ones, in a way that keeps the two things that an onlooker could learn from: how often each has been shown
already, and how many of them can be expected to be the wearer's own.
"""

from collections.abc import Sequence
from random import Random

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.windows import Array


def choose_repeats(own_chances: Array, shown: Sequence[int], count: int, chance: Random) -> list[int]:
    """Return `count` places in the deck, in a random order.

    Args:
        own_chances: For each picture of the deck, the probability that it is the wearer's own.
        shown: The place in the deck of each cue so far.
    """
    deck = chance.sample(range(len(own_chances)), len(own_chances))
    handful, chosen = deck[:count], []
    showings = np.bincount(shown)
    chance.shuffle(deck)  # so that pictures which tie are ranked at random
    for times in sorted(set(showings[handful])):
        drawn = [picture for picture in handful if showings[picture] == times]
        peers = [picture for picture in deck if showings[picture] == times]
        chosen += _swapped_for_doubtful(drawn, peers, own_chances)
    chance.shuffle(chosen)
    return chosen


def _swapped_for_doubtful(drawn: list[int], peers: list[int], own_chances: Array) -> list[int]:
    """Return as many of the peers as were drawn, which hold about as many own pictures but more doubt."""
    ranked = sorted(peers, key=lambda picture: own_chances[picture])
    runs = sliding_window_view(own_chances[ranked], len(drawn))
    doubt = (runs * (1 - runs)).sum(axis=1)
    mismatch = np.abs(runs.sum(axis=1) - own_chances[drawn].sum())
    first = int(np.argmax(doubt - mismatch))
    return ranked[first : first + len(drawn)]
