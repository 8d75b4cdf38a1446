"""The errors that `models` raises. Each message is one line that names the cause and the remedy."""


class ModelError(Exception):
    """The base class of the errors below."""


class PoorSignalError(ModelError):
    """The signal is too short or too poor to enrol or score. That says nothing about who the wearer is."""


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
