/* A receiver's firmware, as a user would write it against the header and the driver beside it.
 * Its frames are 24 bits and their CRC-6/GSM. */
#include "orbgrand_driver.h"

enum { K = 24, WIDTH = 6, POLY = 0x2F, XOROUT = 0x3F };
#define BITS(count) ((uint32_t)((count) * (1 << ORBGRAND_ODDS_FRACTION_BITS)))

uint32_t receiver_find(const orbgrand_device *core)
{
    return orbgrand_probe(core);
}

static uint32_t load(const orbgrand_device *core, uint32_t mode)
{
    uint32_t h[K + WIDTH];
    orbgrand_code code = {.n = K + WIDTH, .k = K, .h = h, .mode = mode};
    for (unsigned i = 0; i < code.n; i++)
        h[i] = orbgrand_crc_column(POLY, WIDTH, K, i);
    code.offset = orbgrand_crc_offset(POLY, WIDTH, K, 0, XOROUT, 0);
    return orbgrand_load_code(core, &code);
}

/* Lists of two, and erase a frame whose odds of being wrong are above 1 to 4. */
uint32_t receiver_start(const orbgrand_device *core)
{
    uint32_t error = load(core, 0);
    if (!error)
        error = orbgrand_set(core, ORBGRAND_REG_LIST_SIZE, 2);
    if (!error)
        error = orbgrand_set(core, ORBGRAND_REG_MAX_QUERIES, 128);
    return error ? error : orbgrand_set(core, ORBGRAND_REG_THRESHOLD, BITS(-2));
}

/* Between bursts, one frame in nine is only noise. An outer decoder takes damped extrinsic LLRs. */
uint32_t receiver_go_soft(const orbgrand_device *core)
{
    uint32_t error = orbgrand_set(core, ORBGRAND_REG_NOISE_ODDS, BITS(-3));
    if (!error)
        error = orbgrand_set(core, ORBGRAND_REG_LLR_GAIN, 48);
    if (error)
        return error;
    return load(core, ORBGRAND_MODE_NOISE | ORBGRAND_MODE_BY_FLIPS | ORBGRAND_MODE_BIT_LLRS |
                          ORBGRAND_MODE_EXTRINSIC);
}

/* Whether the core refuses a list that it cannot hold, and says why. */
int receiver_is_refused(const orbgrand_device *core)
{
    return orbgrand_set(core, ORBGRAND_REG_LIST_SIZE, ORBGRAND_MAX_LIST_SIZE + 1) ==
           ORBGRAND_STATUS_BAD_LIST_SIZE;
}

uint32_t receiver_frames(const orbgrand_device *core)
{
    return core->read(core->context, ORBGRAND_REG_FRAMES);
}

uint32_t receiver_erasures(const orbgrand_device *core)
{
    return core->read(core->context, ORBGRAND_REG_ERASED);
}

/* The message of a result, its first bit lowest, or -1 if the frame was not decoded. */
int32_t receiver_message(const orbgrand_result *result)
{
    if (result->status != ORBGRAND_RESULT_DECODED)
        return -1;
    return result->codeword[0] | result->codeword[1] << 8 | (int32_t)result->codeword[2] << 16;
}

int receiver_is_sure(const orbgrand_result *result)
{
    return result->odds_wrong < -(int32_t)BITS(7);
}
