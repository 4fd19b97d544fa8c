#include "orbgrand_driver.h"

#define READ(offset) core->read(core->context, (offset))
#define WRITE(offset, value) core->write(core->context, (offset), (value))

static uint32_t read_mapped(void *base, uint32_t offset)
{
    return ((volatile uint32_t *)base)[offset / 4];
}

static void write_mapped(void *base, uint32_t offset, uint32_t value)
{
    ((volatile uint32_t *)base)[offset / 4] = value;
}

orbgrand_device orbgrand_at(volatile void *base, uint32_t max_polls)
{
    orbgrand_device core = {read_mapped, write_mapped, (void *)(uintptr_t)base, max_polls};
    return core;
}

uint32_t orbgrand_probe(const orbgrand_device *core)
{
    static const uint32_t words[][2] = ORBGRAND_CONSTANT_WORDS;
    for (unsigned i = 0; i < sizeof words / sizeof *words; i++)
        if (READ(words[i][0]) != words[i][1])
            return ORBGRAND_ERROR_WRONG_CORE;
    return 0;
}

uint32_t orbgrand_wait(const orbgrand_device *core)
{
    uint32_t status, polls = 0;
    while ((status = READ(ORBGRAND_REG_STATUS)) & ORBGRAND_STATUS_BUSY) {
        if (polls++ == core->max_polls) {
            const uint32_t pending = READ(ORBGRAND_REG_PENDING);
            /* A sink that does not take can leave a willing source in mid-packet too. */
            return ORBGRAND_ERROR_TIMEOUT |
                   (pending & ORBGRAND_PENDING_PACKET ? ORBGRAND_ERROR_OPEN_PACKET : 0) |
                   (pending & ~ORBGRAND_PENDING_PACKET ? ORBGRAND_ERROR_NOT_TAKEN : 0);
        }
    }
    /* WRITE_REFUSED stays set from any earlier write, so it says nothing of this APPLY. */
    return status & ~(ORBGRAND_STATUS_CONFIGURED | ORBGRAND_STATUS_WRITE_REFUSED);
}

/* A write while the core is busy would be answered with SLVERR, which many processors trap. */
static uint32_t until_writable(const orbgrand_device *core)
{
    const uint32_t outcome = orbgrand_wait(core);
    return outcome & ORBGRAND_ERROR_TIMEOUT ? outcome : 0;
}

static uint32_t apply(const orbgrand_device *core)
{
    WRITE(ORBGRAND_REG_COMMAND, ORBGRAND_COMMAND_APPLY);
    return orbgrand_wait(core);
}

#if !ORBGRAND_FIXED_CODE
static uint32_t load(const orbgrand_device *core, uint32_t number, const orbgrand_table *table,
                     int sets_rule)
{
    const orbgrand_code *code = &table->code;
    const uint32_t error = number >= ORBGRAND_CODES   ? ORBGRAND_STATUS_BAD_CODE
                           : code->n > ORBGRAND_MAX_N ? ORBGRAND_STATUS_BAD_N
                                                      : until_writable(core);
    if (error)
        return error;
    if (sets_rule) {
        WRITE(ORBGRAND_REG_RULE, table->rule);
        if (READ(ORBGRAND_REG_RULE) != table->rule)
            return ORBGRAND_ERROR_NOT_WRITTEN;
    }
#if ORBGRAND_CODES > 1
    WRITE(ORBGRAND_REG_CODE, number);
#endif
#if ORBGRAND_MAX_CHECKS > 32
    WRITE(ORBGRAND_REG_OFFSET_HIGH, table->offset_high);
    for (uint32_t i = 0; i < code->n; i++)
        WRITE(ORBGRAND_REG_H_HIGH(i), table->h_high ? table->h_high[i] : 0);
#endif
    WRITE(ORBGRAND_REG_N, code->n);
    WRITE(ORBGRAND_REG_K, code->k);
    WRITE(ORBGRAND_REG_MODE, code->mode);
    WRITE(ORBGRAND_REG_OFFSET, code->offset);
    WRITE(ORBGRAND_REG_PARITY_ROWS,
          code->parity_rows ? code->parity_rows : ORBGRAND_PARITY_ROWS_RESET);
    for (uint32_t i = 0; i < code->n; i++)
        WRITE(ORBGRAND_REG_H(i), code->h[i]);
    return apply(core);
}

uint32_t orbgrand_load(const orbgrand_device *core, uint32_t number, const orbgrand_table *table)
{
    return load(core, number, table, 1);
}

uint32_t orbgrand_load_code(const orbgrand_device *core, const orbgrand_code *code)
{
    const orbgrand_table table = {*code, 0, 0, 0};
    return load(core, 0, &table, 0);
}

uint32_t orbgrand_load_gcd_code(const orbgrand_device *core, const orbgrand_code *code,
                                uint32_t rule)
{
    const orbgrand_table table = {*code, rule, 0, 0};
    return load(core, 0, &table, 1);
}
#endif

uint32_t orbgrand_set(const orbgrand_device *core, uint32_t offset, uint32_t value)
{
    static const uint32_t settings[] = ORBGRAND_SETTING_OFFSETS;
    uint32_t error = ORBGRAND_ERROR_NOT_WRITTEN, old;
    for (unsigned i = 0; i < sizeof settings / sizeof *settings; i++)
        if (settings[i] == offset && offset != ORBGRAND_REG_CODE) /* which would copy a code */
            error = until_writable(core);
    if (error)
        return error;
    old = READ(offset);
    WRITE(offset, value);
    error = READ(offset) == value ? apply(core) : ORBGRAND_ERROR_NOT_WRITTEN;
    if (error && !(error & ORBGRAND_ERROR_TIMEOUT))
        WRITE(offset, old);
    return error;
}

void orbgrand_end_packet(const orbgrand_device *core)
{
    WRITE(ORBGRAND_REG_COMMAND, ORBGRAND_COMMAND_END_PACKET);
}
