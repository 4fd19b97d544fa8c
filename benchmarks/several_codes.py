"""The cycles that mixing codes costs `gcdsmall`, for docs/performance.md. It takes a minute."""

from orbgrand import decode, make_code, transmit

MIXES = {
    "Mode S of 56 and 112 bits": ("crc:56,32,poly=0x1fff409", "crc:112,88,poly=0x1fff409"),
    "Golay (20,8), Hamming (15,11), BCH (31,21)": ("golay:20,8", "hamming:15,11", "bch:31,21"),
    "Golay (24,12), eBCH (128,106)": ("golay:24,12", "ebch:128,106"),
}
FRAMES, EBN0_DB = 2000, 4


def row(name: str) -> str:
    """Return one line of the table."""
    codes = [make_code(spec) for spec in MIXES[name]]
    apart = [transmit(code, EBN0_DB, FRAMES, seed)[1] for seed, code in enumerate(codes)]
    alone = [
        decode(llrs, code, engine="rtl", preset="gcdsmall").cycles / FRAMES
        for llrs, code in zip(apart, codes, strict=True)
    ]
    rows = [row for each in zip(*apart, strict=True) for row in each]
    mixed = decode(rows, codes, engine="rtl", preset="gcdsmall").cycles / FRAMES
    return f"| {name} | {', '.join(f'{each:.1f}' for each in alone)} | {mixed / sum(alone):.2f} |"


if __name__ == "__main__":
    for each in MIXES:
        print(row(each), flush=True)
