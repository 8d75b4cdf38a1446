"""Failures whose message is one line naming the cause and the remedy."""


class ModelError(Exception):
    """Base of everything `models` refuses to do."""


class PoorSignalError(ModelError):
    """Too little usable signal to enrol or score. Never evidence about who the wearer is."""


class UnsuitableMethodError(ModelError):
    """The method needs something that the headset lacks."""


class TooFewPeopleError(ModelError):
    """The method or calibration needs more enrolled people."""


class MissingTemplateError(ModelError):
    """The visits were stored without what this method needs."""


class UnsupportedTargetError(ModelError):
    """The data cannot support so low a false accept rate."""


class PriorError(ModelError):
    """A prior's file is missing, damaged or of another format."""
