"""The two ways a call can fail. Each message is one line that names the cause and the remedy."""


class InputError(ValueError):
    """The caller's code, LLRs or options cannot be used. The command exits with status 2."""


class ToolError(RuntimeError):
    """A tool, a board or a check failed. The command exits with status 1."""


def require_range(name: str, value: int, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
