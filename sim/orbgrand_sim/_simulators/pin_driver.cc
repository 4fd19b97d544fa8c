// Clocks `BoardTop` in CXXRTL. It sees nothing but the two UART pins.
#include <cstdint>

#include "design.h"

using Top = cxxrtl_design::p_top;

extern "C" {

Top *board_create() { return new Top; }

void board_destroy(Top *top) { delete top; }

// Put one level on `rx` in each cycle, and record the level on `tx`.
void board_run(Top *top, const uint8_t *rx, uint8_t *tx, int64_t cycles) {
    for (int64_t cycle = 0; cycle < cycles; cycle++) {
        top->p_rx.set<bool>(rx[cycle]);
        if (!ONE_PASS) {
            top->p_clk.set<bool>(false);
            top->step();
        }
        top->prev_p_clk.set<bool>(false);
        top->p_clk.set<bool>(true);
        top->eval();
        tx[cycle] = top->p_tx.get<bool>();
        top->commit();
    }
}

}  // extern "C"
