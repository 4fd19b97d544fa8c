"""What the software decoders accept. The hardware's own limits are in `CoreConfig`."""

MAX_N = 1024
MAX_CHECKS = 64  # a syndrome is one machine word
MAX_LIST_SIZE = 1024
MAX_QUERIES = 1 << 24

# Beyond this an LLR means certainty. A finite cap keeps sums of infinite LLRs comparable.
CERTAIN_LLR = 1e6
