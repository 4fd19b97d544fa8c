"""The uses for which `orbgrand code` gives firmware its words."""

from .options import Options

# By the ending of its macro, what each table is for. They differ in MODE and RULE.
TABLE_USES = {
    "": ("soft input", Options(decoder="gcd")),
    "_HARD": ("hard bits", Options(decoder="gcd", order="flips")),
    "_DEEP": ("a threshold of 1e-4 or less", Options(decoder="gcd", threshold=1e-4)),
}
