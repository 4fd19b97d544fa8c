"""What decoding tells about a code or a file: effort, warning signs, and Forney's estimate."""

from .diagnosis import SAMPLE_VALUES, diagnose
from .effort import against_orbgrand, suited_efforts
from .estimates import forney
from .hard_bits import cover_distance
from .overconfidence import overconfidence_note
from .query_limit import limit_matters, limit_note
from .sampling import CodeFor, grouped, sampled
from .scale import auto_scaled
from .slips import aligned
from .unknown import ignoring

__all__ = [
    "SAMPLE_VALUES",
    "CodeFor",
    "against_orbgrand",
    "aligned",
    "auto_scaled",
    "cover_distance",
    "diagnose",
    "forney",
    "grouped",
    "ignoring",
    "limit_matters",
    "limit_note",
    "overconfidence_note",
    "sampled",
    "suited_efforts",
]
