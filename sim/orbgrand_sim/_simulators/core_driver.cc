// Drives the streams of `Decoder` in CXXRTL. Payloads are little-endian bytes.
#include <cstdint>
#include <cstring>

#include "design.h"

namespace {

// Shared with `_Run` in compiled_core.py, so that a run can stop for Ctrl-C and go on.
struct Run {
    const uint8_t *beats;
    uint8_t *results, *llr_beats;
    int64_t *beat_cycles, *result_cycles, *llr_cycles;  // when each was transferred
    int64_t beat_count, result_room, sent, received, frames_done, cycle, offering;
    int64_t llr_room, llrs_received;  // beats of bit LLRs
    uint64_t random, idle_chance, stall_chance;  // chances are in parts of 2^16
};

template <size_t Bits>
constexpr size_t bytes_of(const cxxrtl::value<Bits> &) { return (Bits + 7) / 8; }

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &port) { return port; }

template <size_t Bits>
const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &port) { return port.curr; }

template <size_t Bits>
void load(cxxrtl::value<Bits> &port, const uint8_t *bytes) {
    std::memcpy(port.data, bytes, bytes_of(port));
}

bool happens(Run &run, uint64_t chance) {
    run.random = run.random * 6364136223846793005u + 1442695040888963407u;
    return run.random >> 48 < chance;
}

using Top = cxxrtl_design::p_top;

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

template <class Valid, class Ready>
bool write(Top &top, Valid &valid, Ready &ready, int64_t patience) {
    bool taken = false;
    valid.template set<bool>(true);
    while (!taken && patience--)
        cycle(top, [&] { taken = now(ready).template get<bool>(); });
    valid.template set<bool>(false);
    return taken;
}

}  // namespace

extern "C" {

Top *core_create() { return new Top; }

void core_destroy(Top *top) { delete top; }

void core_reset(Top *top) {
    top->p_i____valid.set<bool>(false);
    top->p_rst.set<bool>(true);
    cycle(*top, [] {});
    top->p_rst.set<bool>(false);
}

bool core_write_column(Top *top, const uint8_t *payload, int64_t patience) {
    load(top->p_column____payload, payload);
    return write(*top, top->p_column____valid, top->p_column____ready, patience);
}

bool core_write_settings(Top *top, const uint8_t *payload, int64_t patience) {
    load(top->p_settings____payload, payload);
    return write(*top, top->p_settings____valid, top->p_settings____ready, patience);
}

// Run until `frames` frames and their bit LLRs are out, or `cycles` have passed.
void core_run(Top *top, Run *state, int64_t frames, int64_t cycles, int64_t last_bit) {
    Run &run = *state;
    const size_t beat_bytes = bytes_of(top->p_i____payload);
    const size_t result_bytes = bytes_of(now(top->p_o____payload));
    while (cycles--) {
        const bool has_room = run.frames_done < frames && run.received < run.result_room;
        if (!has_room && run.llrs_received == run.llr_room)
            break;
        if (!run.offering && run.sent < run.beat_count && !happens(run, run.idle_chance)) {
            load(top->p_i____payload, run.beats + run.sent * beat_bytes);
            run.offering = true;
        }
        const bool taking = has_room && !happens(run, run.stall_chance);
        top->p_i____valid.set<bool>(run.offering);
        top->p_o____ready.set<bool>(taking);
#if BIT_LLRS
        const bool taking_llrs = run.llrs_received < run.llr_room && !happens(run, run.stall_chance);
        top->p_bit__llrs____ready.set<bool>(taking_llrs);
#endif
        cycle(*top, [&] {
#if BIT_LLRS
            if (taking_llrs && now(top->p_bit__llrs____valid).get<bool>()) {
                uint8_t *beat = run.llr_beats + run.llrs_received * beat_bytes;
                std::memcpy(beat, now(top->p_bit__llrs____payload).data, beat_bytes);
                run.llr_cycles[run.llrs_received++] = run.cycle;
            }
#endif
            if (run.offering && now(top->p_i____ready).get<bool>()) {
                run.beat_cycles[run.sent++] = run.cycle;
                run.offering = false;
            }
            if (taking && now(top->p_o____valid).get<bool>()) {
                uint8_t *result = run.results + run.received * result_bytes;
                std::memcpy(result, now(top->p_o____payload).data, result_bytes);
                run.result_cycles[run.received++] = run.cycle;
                run.frames_done += result[last_bit / 8] >> last_bit % 8 & 1;
            }
        });
        run.cycle++;
    }
}

}  // extern "C"
