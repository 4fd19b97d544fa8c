"""The cores by decoder. `--help` reads this, so it may not import NumPy."""

from .gcd import parameters as gcd
from .orbgrand import parameters as orbgrand

CORES = {"orbgrand": orbgrand.CORE, "gcd": gcd.CORE}
PRESET_NAMES = tuple(name for core in CORES.values() for name in core.presets)
