// Drives `InstrumentedDecoder` in CXXRTL. INPUTS(X) names the streams that can be written.
#include <cstdint>
#include <cstring>

#include "design.h"

namespace {

using Top = cxxrtl_design::p_top;

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &port) { return port; }

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &port) { return port.curr; }

// Compute the outputs and the next state. `commit` then completes the cycle.
void evaluate(Top &top) {
    if (!ONE_PASS) {
        top.p_clk.set<bool>(false);
        top.step();
    }
    top.prev_p_clk.set<bool>(false);
    top.p_clk.set<bool>(true);
    top.eval();
}

template <size_t Bits, class Ready>
bool write(Top &top, cxxrtl::value<Bits> &payload, cxxrtl::value<1> &valid, const Ready &ready,
           const uint8_t *bytes, int64_t patience) {
    bool taken = false;
    std::memcpy(payload.data, bytes, (Bits + 7) / 8);
    valid.set<bool>(true);
    while (!taken && patience--) {
        evaluate(top);
        taken = now(ready).template get<bool>();
        top.commit();
    }
    valid.set<bool>(false);
    return taken;
}

}  // namespace

extern "C" {

Top *meter_create() { return new Top; }

void meter_destroy(Top *top) { delete top; }

void meter_reset(Top *top) {
    top->p_rst.set<bool>(true);
    evaluate(*top);
    top->commit();
    top->p_rst.set<bool>(false);
}

#define WRITER(name)                                                              \
    bool meter_write_##name(Top *top, const uint8_t *bytes, int64_t patience) {   \
        return write(*top, top->p_##name##____payload, top->p_##name##____valid,  \
                     top->p_##name##____ready, bytes, patience);                  \
    }
INPUTS(WRITER)

// Run until a record comes, or `cycles` have passed.
bool meter_read(Top *top, uint64_t *record, int64_t cycles) {
    bool came = false;
    top->p_counts____ready.set<bool>(true);
    while (!came && cycles--) {
        evaluate(*top);
        came = now(top->p_counts____valid).get<bool>();
        *record = now(top->p_counts____payload).get<uint64_t>();
        top->commit();
    }
    top->p_counts____ready.set<bool>(false);
    return came;
}

}  // extern "C"
