"""From a `channel.model` that names a user's function to its channel."""

import inspect
from pathlib import Path

from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.plugins.plugin import Plugin
from absplace.radio.custom import CustomChannel


def custom_channel(settings: Settings, folder: Path) -> CustomChannel | None:
    """Load the function, which runs its module; None for one of our models."""
    if not settings.channel.is_custom:
        return None
    name = settings.channel.model
    with located(f"channel.model: {name}"):
        plugin = Plugin.read(name, folder, threaded=True)
        function = plugin.load()
        try:
            signature = inspect.signature(function)
            tuned = "frequency" in signature.parameters
            signature.bind("users", "sites", **({"frequency": 1.0} if tuned else {}))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"it must take (users, sites), and may take frequency: {error}"
            ) from None
    frequency = settings.radio.frequency if tuned else None
    return CustomChannel(name, plugin.evaluate, frequency, plugin.fingerprint())
