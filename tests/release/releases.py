"""The releases, the cases that were stored with each, and how closely later code must match."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from orbgrand._decoders.cores import CORES

SURE = 0.01  # a frame whose `p_error` was below this keeps its codeword through any correction


@dataclass(frozen=True)
class Promise:
    """What became of one stored result. Unless it is `corrected`, its counts are equal."""

    tolerance: float  # relative, for its probabilities
    gcd: bool
    corrected: bool  # it is `gcd`, and that decoder's arithmetic has been revised since
    product: bool  # a block's probabilities may be corrected at any revision


@dataclass(frozen=True, kw_only=True)
class Release:
    """A case's name says if it is `fixed`, `gcd` or `product`, in words joined by hyphens."""

    commit: str
    gcd_arithmetic: int | None = None
    same_odds: bool = True  # whether fixed point still gives its odds in every bit
    frames: int  # in each seeded case
    seeded: list  # each a code, an Eb/N0, the engines, and the options
    decodes: dict  # the file of LLRs, and the flags
    campaigns: dict
    exports: dict
    tables: dict = field(default_factory=dict)  # the command that writes each file
    firmware: dict = field(default_factory=dict)  # export's flags, by the simulated build

    def __str__(self):
        return self.commit

    @property
    def folder(self):
        return Path(__file__).with_name("stored") / self.commit

    def stored(self, name):
        return json.loads((self.folder / name).read_text())

    def promise(self, name):
        words = name.split("-")
        # Without `same_odds`, a change of unit or of meaning is still far beyond the tolerance.
        fixed = 1e-12 if self.same_odds else 0.1
        return Promise(
            tolerance=fixed if "fixed" in words else 1e-6,
            gcd="gcd" in words,
            corrected="gcd" in words and gcd_arithmetic() != self.gcd_arithmetic,
            product="product" in words,
        )


def gcd_arithmetic():
    """Return today's revision of the GCD decoder."""
    return CORES["gcd"].arithmetic


# No frame lies near a threshold, so the low bits of the odds decide no status.
_DECODE = "--code ebch:16,11 --list-size 2 --max-queries 24 --threshold 0.37"
_SIMULATE = "--ebn0 2,4 --errors 60 --seed 5 --workers 1"

FIRST = Release(
    commit="fb4e585",
    same_odds=False,
    frames=40,
    seeded=[
        ("ebch:64,51", 3, "float fixed", {}),
        ("ebch:32,26", 2, "float fixed", {"list_size": 4, "parity": "off"}),
        ("bch:63,51", 3, "float fixed", {"list_size": 2, "max_queries": 300}),
        ("hamming:7,4", 0, "float fixed", {"list_size": 3}),
        ("rlc:128,116,seed=1", 4, "float fixed", {}),
        ("crc:32,24,poly=0x107", 3, "float fixed", {}),
        ("polar:32,20,crc=6", 2, "float fixed", {}),
        ("ebch:16,11", 1, "float", {"estimator": "exact", "order": "sgrand", "bit_llrs": True}),
        ("ebch:32,26", 2, "float", {"estimator": "distance", "order": "1-line"}),
        ("ebch:32,26", 2, "float", {"stop_below": 0.05, "list_size": 8}),
    ],
    decodes={
        "float": ("llrs.npy", f"{_DECODE} --bit-llrs"),
        "fixed": ("llrs.npy", f"{_DECODE} --engine fixed"),
    },
    campaigns={
        "float": f"{_SIMULATE} --code ebch:32,26 --threshold 0.1,0.5",
        "fixed": f"{_SIMULATE} --code bch:31,21 --engine fixed --list-size 2",
        "ca-scl": f"{_SIMULATE} --code polar:32,20,crc=6 --decoder ca-scl",
    },
    exports={"export": ""},
)

_GCD, _FIXED_GCD = {"decoder": "gcd"}, "--decoder gcd --engine fixed"
_ON_CHIP = f"{_SIMULATE} --on-chip --engine fixed --code ebch:16,11"
_SMALL_GCD = "--preset gcd64llr --max-n 32 --max-checks 6 --llrs-per-beat 4 --lanes 4 --slots 8"

SECOND = Release(
    commit="19b7b48",
    gcd_arithmetic=0,
    frames=16,
    seeded=[
        ("ebch:64,51", 3, "fixed", {}),
        ("bch:31,21", 2, "fixed", {"list_size": 4, "max_queries": 300}),
        ("golay:24,12", 2, "float fixed", {"list_size": 2, "noise_prior": 0.2}),
        ("ebch:64,51", 3, "float fixed", _GCD),
        ("rm:32,16", 3, "float fixed", _GCD | {"list_size": 4, "noise_prior": 0.2}),
        ("bch:31,21", 3, "float fixed", _GCD | {"order": "flips", "max_queries": 256}),
        ("crc:32,16,name=CRC-16/X-25", 4, "float fixed", _GCD),
        ("product:ehamming:8,4", 2, "fixed", _GCD | {"iterations": 3}),
    ],
    decodes={
        "fixed": ("llrs.npy", f"{_DECODE} --engine fixed --noise-prior 0.1"),
        "gcd-float": ("llrs.npy", f"{_DECODE} --decoder gcd --bit-llrs"),
        "gcd-fixed": ("llrs.npy", f"{_DECODE} {_FIXED_GCD} --bit-llrs --extrinsic --llr-gain 0.6"),
        "gcd-product": ("llrs-product.npy", "--code product:ehamming:8,4 --words hex"),
        "gcd-hard": ("llrs-hard.npy", "--code golay:24,12 --hard-bits 0.03"),
        "fixed-mask": (
            "llrs-mask.npy",
            "--code crc:24,16,name=CRC-8/ROHC --check-mask 0x5a --engine fixed --words hex",
        ),
    },
    campaigns={
        "rayleigh": f"{_SIMULATE} --code ebch:32,26 --channel rayleigh --noise-prior 0.1",
        "gcd-fixed": f"{_SIMULATE} --code ebch:32,26 {_FIXED_GCD} --threshold 0.1,0.5",
        "gcd-product": f"{_SIMULATE} --code product:ehamming:8,4 --iterations 3",
        "fixed-chip": f"{_ON_CHIP} --max-queries 12 --threshold 0.1",
        "gcd-fixed-chip": f"{_ON_CHIP} --decoder gcd --channel rayleigh",
    },
    exports={
        "export": "",
        "export-gcd": f"{_SMALL_GCD} --check-masks --message-stream --in-order --window 8",
    },
    tables={
        "compare.csv": "compare --code ebch:16,11 --ebn0 3 --frames 200 --exact-frames 20",
        "figure1.csv": "reproduce 1 --max-frames 20 --workers 1",
        "bench.csv": "bench --preset small --scale 0.001",
    },
    firmware={"bit_llrs": f"{_SMALL_GCD} --llr-bits 9 --llr-fraction-bits 3"},
)

RELEASES = [FIRST, SECOND]


def each(names_of):
    """Return (release, name) for every name that `names_of` gives a release."""
    return [(release, name) for release in RELEASES for name in names_of(release)]
