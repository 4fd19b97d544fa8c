"""What any engine accepts. Each decoder's `parameters` has its own limits, within these."""

MAX_N = 4096
MAX_CHECKS = 256
WORD_CHECKS = 64  # where a syndrome is one machine word
MAX_COMPONENT_N = 256  # the side of a product code's block
MAX_ITERATIONS = 1000
MAX_LIST_SIZE = 1024
MAX_QUERIES = 1 << 24
QUERY_LIMIT_BITS = 20  # a core's ports count to 2^this
MAX_TAG_BITS = 32
MAX_STOP_MARGIN = 1024
MAX_LLR_GAIN = 4  # a gain is below this
MAX_LOADED_VALUES = 1 << 26  # of a variable in a MAT file before v7.3, which is only read whole

# Beyond this an LLR means certainty. A finite cap keeps sums of infinite LLRs comparable.
CERTAIN_LLR = 1e6
