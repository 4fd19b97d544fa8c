#ifndef ORBGRAND_DRIVER_H
#define ORBGRAND_DRIVER_H

#include "orbgrand.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One core. Use it from one thread at a time, and let nothing else write its registers. */
typedef struct {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t value);
    void *context;
    uint32_t max_polls; /* how often one wait may read STATUS again before it gives up */
} orbgrand_device;

/* A code, as its registers take it. */
typedef struct {
    uint32_t n, k;
    const uint32_t *h;    /* n columns, row 0 in bit 0 */
    uint32_t mode;        /* the whole of MODE */
    uint32_t offset;      /* 0 for a linear code */
    uint32_t parity_rows; /* 0 stands for the reset value */
} orbgrand_code;

/* All that a code sets. `orbgrand code CODE --header FILE` writes the initialiser. */
typedef struct {
    orbgrand_code code;
    uint32_t rule;          /* the word for RULE */
    const uint32_t *h_high; /* rows 32 and up of each column, or null */
    uint32_t offset_high;
} orbgrand_table;

/* A function returns 0, or the ORBGRAND_STATUS_BAD_ bits of a refusal, or some of these. */
#define ORBGRAND_ERROR_WRONG_CORE  0x01000000u /* it is not the build that this header describes */
#define ORBGRAND_ERROR_NOT_WRITTEN 0x02000000u /* that register cannot hold that value */
#define ORBGRAND_ERROR_TIMEOUT     0x04000000u /* BUSY is still set; these two may say why: */
#define ORBGRAND_ERROR_OPEN_PACKET 0x08000000u /* the source has not ended its packet */
#define ORBGRAND_ERROR_NOT_TAKEN   0x10000000u /* an output waits for its sink */

/* The core whose registers are mapped at `base`. */
orbgrand_device orbgrand_at(volatile void *base, uint32_t max_polls);

/* Check that the core is this build. */
uint32_t orbgrand_probe(const orbgrand_device *core);

/* Wait for the last APPLY to end, and return its outcome. After a time-out the APPLY goes on; if
 * the time-out came before it, the function that gave it has written nothing. Either way, it is
 * safe to call that function again. */
uint32_t orbgrand_wait(const orbgrand_device *core);

#if !ORBGRAND_FIXED_CODE
/* Decode the frames that have this number, below ORBGRAND_CODES, with `table` from now on. The code
 * takes THRESHOLD and the other registers as they stand, and frames of other numbers go on. If it is
 * refused, the old code stays in force, but every APPLY is refused until a good code is loaded. */
uint32_t orbgrand_load(const orbgrand_device *core, uint32_t number, const orbgrand_table *table);

/* The same for number 0 and a code of up to 32 checks. */
uint32_t orbgrand_load_code(const orbgrand_device *core, const orbgrand_code *code);

/* The same, with the word for RULE that `orbgrand code` gives. Use this on a GCD core: the function
 * above leaves RULE as it is, and with 0 or another code's the odds can be far too low. */
uint32_t orbgrand_load_gcd_code(const orbgrand_device *core, const orbgrand_code *code,
                                uint32_t rule);
#endif

/* Write one RW register, such as ORBGRAND_REG_THRESHOLD, and apply it to the code that was last
 * loaded. If that is refused, the register gets its old value back. So load a code first. */
uint32_t orbgrand_set(const orbgrand_device *core, uint32_t offset, uint32_t value);

/* End a packet that the source has left open. Its frame is TOO_SHORT or TOO_LONG. */
void orbgrand_end_packet(const orbgrand_device *core);

#ifdef __cplusplus
}
#endif

#endif
