"""The one list of the Python names that later releases keep. Every other name is internal.

A class is kept with its public methods and fields. The tests pin this list, and docs/reference.md prints it.
"""

import authd.client

# By what they are needed for, and then by module.
PUBLIC_NAMES: dict[str, dict[str, list[str]]] = {
    "An application": {
        "authd.client": authd.client.__all__,
    },
    "A new method": {
        "models.methods": ["METHODS"],
        "models.methods.base": ["Method", "Visits", "Identifier"],
        "models.windows": ["Windows", "SignalSpec", "Array"],
        "models.errors": [
            "ModelError",
            "PoorSignalError",
            "UnsuitableMethodError",
            "TooFewPeopleError",
            "MissingTemplateError",
        ],
    },
    "A new driver": {
        "drivers.source": ["Connection", "Searching", "Lost", "Battery", "StillSearchingError"],
        "drivers.signal": ["Profile", "Block"],
        "drivers.device": ["Device"],
        "drivers.errors": ["DeviceError"],
        "drivers.config": ["DeviceConfig"],
        "drivers.registry": ["create_device"],
    },
    "A new kind of headset": {
        "drivers.kinds": ["KINDS", "Kind", "Simulation"],
        "models.kinds": ["KINDS", "Kind", "Patience"],
        "models.population.recipes": ["Recipe"],
    },
}
