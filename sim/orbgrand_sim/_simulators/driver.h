// What every driver shares: the design, its clock and reset, and the ends of its streams.
// Payloads are little-endian bytes. INPUTS(X) names the streams that get a `write_NAME`.
#include <cstdint>
#include <cstring>

#include "design.h"

namespace {

using Top = cxxrtl_design::p_top;

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &port) { return port; }

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &port) { return port.curr; }

template <size_t Bits>
constexpr size_t bytes_of(const cxxrtl::value<Bits> &) { return (Bits + 7) / 8; }

template <class Port>
bool is_high(const Port &port) { return now(port).template get<bool>(); }

template <class Port>
void load(Port &port, const uint8_t *bytes) { std::memcpy(port.data, bytes, bytes_of(port)); }

template <class Port>
void store(const Port &port, uint8_t *bytes) {
    std::memcpy(bytes, now(port).data, bytes_of(now(port)));
}

// One evaluation makes a cycle: it computes the outputs and the next state from the present one.
// `sample` sees the outputs as they are just before the edge.
template <class Sample>
void cycle(Top &top, Sample sample) {
    if (!ONE_PASS) {
        top.p_clk.set<bool>(false);
        top.step();
    }
    top.prev_p_clk.set<bool>(false);
    top.p_clk.set<bool>(true);
    top.eval();
    sample();
    top.commit();
}

// Hold our end of a handshake high until the design's is, for at most `patience` cycles.
template <class Theirs, class Sample>
bool transfer(Top &top, cxxrtl::value<1> &ours, const Theirs &theirs, int64_t patience,
              Sample sample) {
    bool done = false;
    ours.set<bool>(true);
    while (!done && patience--)
        cycle(top, [&] { if ((done = is_high(theirs))) sample(); });
    ours.set<bool>(false);
    return done;
}

}  // namespace

extern "C" {

Top *create() { return new Top; }

void destroy(Top *top) { delete top; }

void reset(Top *top) {
    top->p_rst.set<bool>(true);
    cycle(*top, [] {});
    top->p_rst.set<bool>(false);
}

#define WRITER(name)                                                                           \
    int write_##name(Top *top, const uint8_t *payload, int64_t patience) {                     \
        load(top->p_##name##____payload, payload);                                             \
        return transfer(*top, top->p_##name##____valid, top->p_##name##____ready, patience,    \
                        [] {});                                                                \
    }
INPUTS(WRITER)

}  // extern "C"
