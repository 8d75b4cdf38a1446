"""Samples played through a real pty or LSL outlet, so that whatever reads them runs its production path."""

from drivers.players.base import Player, recording_blocks
from drivers.players.outlet import LslPlayer
from drivers.players.terminal import ThinkGearPlayer

__all__ = ["LslPlayer", "Player", "ThinkGearPlayer", "recording_blocks"]
