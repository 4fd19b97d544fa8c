// Drives the frames and results of `Decoder`.
#include "driver.h"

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

bool happens(Run &run, uint64_t chance) {
    run.random = run.random * 6364136223846793005u + 1442695040888963407u;
    return run.random >> 48 < chance;
}

}  // namespace

// Run until `frames` frames and their bit LLRs are out, or `cycles` have passed.
extern "C" void core_run(Top *top, Run *state, int64_t frames, int64_t cycles, int64_t last_bit) {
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
            if (taking_llrs && is_high(top->p_bit__llrs____valid)) {
                store(top->p_bit__llrs____payload, run.llr_beats + run.llrs_received * beat_bytes);
                run.llr_cycles[run.llrs_received++] = run.cycle;
            }
#endif
            if (run.offering && is_high(top->p_i____ready)) {
                run.beat_cycles[run.sent++] = run.cycle;
                run.offering = false;
            }
            if (taking && is_high(top->p_o____valid)) {
                uint8_t *result = run.results + run.received * result_bytes;
                store(top->p_o____payload, result);
                run.result_cycles[run.received++] = run.cycle;
                run.frames_done += result[last_bit / 8] >> last_bit % 8 & 1;
            }
        });
        run.cycle++;
    }
    top->p_i____valid.set<bool>(false);  // in case a reset or a write comes next
}
