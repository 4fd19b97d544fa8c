// Clocks `BoardTop`. It sees nothing but the two UART pins.
#include "driver.h"

// Put one level on `rx` in each cycle, and record the level on `tx`.
extern "C" void board_run(Top *top, const uint8_t *rx, uint8_t *tx, int64_t cycles) {
    for (int64_t at = 0; at < cycles; at++) {
        top->p_rx.set<bool>(rx[at]);
        cycle(*top, [&] { tx[at] = is_high(top->p_tx); });
    }
}
