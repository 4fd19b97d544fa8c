"""The Amaranth RTL of the core.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from ._decoder import Decoder
from ._frame.cosets import target_for
from ._frame.ports import columns_for
from ._frame.settings import settings_for

__all__ = ["Decoder", "columns_for", "settings_for", "target_for"]
