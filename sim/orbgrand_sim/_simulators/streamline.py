"""Cutting from CXXRTL's output what a driver that evaluates once a clock cycle does not need.

Each rewrite keeps the behaviour, so one that no longer matches costs only time.
"""

import re
from collections import Counter
from collections.abc import Iterable

# CXXRTL's memory sorts its pending writes in a vector. Each of ours has one write port.
_MEMORY = """
template <size_t Width>
struct plain_memory {
    std::unique_ptr<value<Width>[]> data;
    value<Width> pending;
    size_t address;
    explicit plain_memory(size_t depth) : data(new value<Width>[depth + 1]), address(depth) {}
    value<Width> &operator[](size_t index) { return data[index]; }
    void update(size_t index, const value<Width> &word, const value<Width> &mask, int) {
        address = index, pending = data[index].update(word, mask);
    }
    void commit() { data[address] = pending; }
};
"""
_REWRITES = (
    # Everything starts at zero anyway.
    (r"\tstatic const [^\n]*\{\n(?:\s*value<\d+>\{(?:0x0+u,?)+\},)+\n\t\};\n\tstd::copy.*\n", ""),
    (r"\t\w+ = wire<\d+>\{0u\};\n", ""),
    # Nobody asks what changed, and finding out is an unpredictable branch for each register.
    (r"if \((memory_\w+)\.commit\(observer\)\) changed = true;", r"\1.commit();"),
    (r"if \((\w+)\.commit\(observer\)\) changed = true;", r"\1.curr = \1.next;"),
    (r"\n\tmemory<", "\n\tplain_memory<"),
    (r"namespace cxxrtl_design \{\n", r"\g<0>" + _MEMORY),
    # Every evaluation is a rising edge.
    (r"\tif \(posedge_p_clk\) \{", "\t{"),
)
_INITIAL_WORDS = (
    r"\tstatic const value<\d+> .*\{(?P<words>(?:\n\t\t.*)+)\n\t\};\n"
    r"\tstd::copy\(.*, (?P<target>\S+)\);\n"
)
_EVAL = r"(?s)(?<=this->posedge_p_clk\(\);)\n.*(?=\n\treturn converged;)"
_LOCAL = r"\n\t(value<\d+>) (\w+);"
_PIECE = 100  # cells


def streamline(header: str) -> str:
    """Return the model of a design that settles in one pass, made quicker to compile and run."""
    for pattern, replacement in _REWRITES:
        header = re.sub(pattern, replacement, header)
    header = re.sub(_INITIAL_WORDS, _as_integers, header)
    return re.sub(_EVAL, _in_pieces, header)


def _as_integers(match: re.Match[str]) -> str:
    """Plain integers compile far faster than constructors."""
    words = re.sub(r"value<\d+>\{(.*?)\}", r"\1", match["words"])
    copy = f"std::memcpy(static_cast<void *>({match['target']}), words, sizeof words);"
    return f"\t{{ static const uint32_t words[] {{{words}}}; {copy} }}\n"


def _in_pieces(match: re.Match[str]) -> str:
    """Split one long function, because the compiler's time grows faster than its length."""
    shapes = {name: shape for shape, name in re.findall(_LOCAL, match[0])}
    cells = re.split(r"(?=\n\t// (?:cell|connection|memory))", re.sub(_LOCAL, "", match[0]))
    pieces = ["".join(cells[start : start + _PIECE]) for start in range(0, len(cells), _PIECE)]
    used = [sorted(shapes.keys() & re.findall(r"\w+", piece)) for piece in pieces]
    users = Counter(name for names in used for name in names)

    def declare(names: Iterable[str], shared: bool) -> str:
        return "".join(f"\n\t{shapes[n]} {n};" for n in names if (users[n] > 1) == shared)

    return declare(users, shared=True) + "".join(
        f"\n\t[&]() __attribute__((noinline)) {{{declare(names, shared=False)}{piece}\n\t}}();"
        for names, piece in zip(used, pieces, strict=True)
    )
