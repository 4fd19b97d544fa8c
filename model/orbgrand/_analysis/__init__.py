"""What decoding tells about a code or a file: effort, warning signs, and Forney's estimate."""

from .diagnosis import SAMPLE_VALUES, diagnose
from .effort import against_orbgrand, suited_efforts
from .estimates import forney
from .hard_bits import cover_distance
from .overconfidence import overconfidence_note
from .query_limit import limit_matters, limit_note
from .sampling import CodeFor, grouped, sampled
from .scale import auto_scaled
from .slips import require_aligned

__all__ = [
    "SAMPLE_VALUES",
    "CodeFor",
    "against_orbgrand",
    "auto_scaled",
    "cover_distance",
    "diagnose",
    "forney",
    "grouped",
    "limit_matters",
    "limit_note",
    "overconfidence_note",
    "require_aligned",
    "sampled",
    "suited_efforts",
]
