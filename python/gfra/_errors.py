"""What gfra raises, and what it warns with."""


class InputError(ValueError):
    """Something that the caller supplied is wrong. The message names the place, the value and the remedy."""


class GfraWarning(UserWarning):
    """The work goes on, but its input is probably not what was meant, or its result needs care."""
