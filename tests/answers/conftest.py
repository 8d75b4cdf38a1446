from tests.bids.conftest import command, folder

__all__ = ["command", "folder"]
