// Reads the counts of `InstrumentedDecoder`.
#include "driver.h"

// Run until a record comes, or `cycles` have passed.
extern "C" int meter_read(Top *top, uint8_t *record, int64_t cycles) {
    return transfer(*top, top->p_counts____ready, top->p_counts____valid, cycles,
                    [&] { store(top->p_counts____payload, record); });
}
