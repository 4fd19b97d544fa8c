/*
 * SPDX-License-Identifier: BSD-2-Clause
 * Written by `orbgrand export`, version 0.1.0. See its docs/datasheet.md.
 * max_n=32 max_checks=6 max_list_size=4 llrs_per_beat=4 engines=1 lanes=4 count_rom=True
 * accumulators=2 cells=16 slots=8 tag_bits=16 decoder=gcd check_masks=False bit_llrs=True
 * llr_bits=9 llr_fraction_bits=3 log_fraction_bits=8
 */
#ifndef ORBGRAND_H
#define ORBGRAND_H

#include <stdint.h>

/* This build: what its constant registers and their fields read as. */
#define ORBGRAND_ID                                 0x4F524247u
#define ORBGRAND_VERSION                            1u
#define ORBGRAND_DECODER                            1u
#define ORBGRAND_MAX_N                              32u
#define ORBGRAND_MAX_CHECKS                         6u
#define ORBGRAND_MAX_LIST_SIZE                      4u
#define ORBGRAND_QUERY_CAP                          65536u
#define ORBGRAND_LLR_BITS                           9u
#define ORBGRAND_LLR_FRACTION_BITS                  3u
#define ORBGRAND_ODDS_BITS                          16u
#define ORBGRAND_ODDS_FRACTION_BITS                 8u
#define ORBGRAND_LLRS_PER_BEAT                      4u
#define ORBGRAND_LLR_BYTES                          2u
#define ORBGRAND_RESULT_BYTES                       32u
#define ORBGRAND_TAG_BITS                           16u
#define ORBGRAND_CHECK_MASKS                        0u
#define ORBGRAND_MESSAGE_STREAM                     0u
#define ORBGRAND_FIXED_CODE                         0u
#define ORBGRAND_WINDOW                             0u
#define ORBGRAND_ARITHMETIC                         0u

/* Initialisers: those registers as {offset, word}, and the RW registers but H. */
#define ORBGRAND_CONSTANT_WORDS                     {{0x000u, 0x4F524247u}, {0x004u, 0x00000001u}, {0x008u, 0x04060020u}, {0x00Cu, 0x00010000u}, {0x010u, 0x08100309u}, {0x014u, 0x10200204u}, {0x018u, 0x00000001u}, {0x01Cu, 0x00000000u}}
#define ORBGRAND_SETTING_OFFSETS                    {0x040u, 0x044u, 0x048u, 0x04Cu, 0x050u, 0x054u, 0x058u, 0x060u, 0x064u, 0x068u}

/* Registers are 32-bit words at these byte offsets. */
#define ORBGRAND_ADDRESS_SPAN                       0x1000u

/* const: 0x4F524247, "ORBG" */
#define ORBGRAND_REG_ID                             0x000u

/* const: 1, for this map and these beat formats */
#define ORBGRAND_REG_VERSION                        0x004u

/* const: what the build can be set to */
#define ORBGRAND_REG_LIMITS                         0x008u
#define ORBGRAND_LIMITS_MAX_N_MASK                  0x0000FFFFu /* the largest n */
#define ORBGRAND_LIMITS_MAX_N_SHIFT                 0
#define ORBGRAND_LIMITS_MAX_CHECKS_MASK             0x00FF0000u /* the largest n - k */
#define ORBGRAND_LIMITS_MAX_CHECKS_SHIFT            16
#define ORBGRAND_LIMITS_MAX_LIST_SIZE_MASK          0xFF000000u /* the largest list size */
#define ORBGRAND_LIMITS_MAX_LIST_SIZE_SHIFT         24

/* const: the largest query limit */
#define ORBGRAND_REG_QUERY_CAP                      0x00Cu

/* const: the number formats */
#define ORBGRAND_REG_FORMATS                        0x010u
#define ORBGRAND_FORMATS_LLR_BITS_MASK              0x000000FFu /* LLRs saturate at this width */
#define ORBGRAND_FORMATS_LLR_BITS_SHIFT             0
#define ORBGRAND_FORMATS_LLR_FRACTION_BITS_MASK     0x0000FF00u /* fraction bits of an LLR */
#define ORBGRAND_FORMATS_LLR_FRACTION_BITS_SHIFT    8
#define ORBGRAND_FORMATS_ODDS_BITS_MASK             0x00FF0000u /* log-odds saturate at this width */
#define ORBGRAND_FORMATS_ODDS_BITS_SHIFT            16
#define ORBGRAND_FORMATS_ODDS_FRACTION_BITS_MASK    0xFF000000u /* fraction bits of log-odds */
#define ORBGRAND_FORMATS_ODDS_FRACTION_BITS_SHIFT   24

/* const: the sizes of the beats */
#define ORBGRAND_REG_STREAMS                        0x014u
#define ORBGRAND_STREAMS_LLRS_PER_BEAT_MASK         0x000000FFu /* LLRs in an input beat */
#define ORBGRAND_STREAMS_LLRS_PER_BEAT_SHIFT        0
#define ORBGRAND_STREAMS_LLR_BYTES_MASK             0x0000FF00u /* bytes in an LLR */
#define ORBGRAND_STREAMS_LLR_BYTES_SHIFT            8
#define ORBGRAND_STREAMS_RESULT_BYTES_MASK          0x00FF0000u /* bytes in a result beat */
#define ORBGRAND_STREAMS_RESULT_BYTES_SHIFT         16
#define ORBGRAND_STREAMS_TAG_BITS_MASK              0xFF000000u /* the width of a tag */
#define ORBGRAND_STREAMS_TAG_BITS_SHIFT             24

/* const: 0 for the ORBGRAND core, 1 for the GCD core */
#define ORBGRAND_REG_DECODER                        0x018u

/* const: the options of the build */
#define ORBGRAND_REG_FEATURES                       0x01Cu
#define ORBGRAND_FEATURES_CHECK_MASKS               0x00000001u /* TUSER has a target above the tag */
#define ORBGRAND_FEATURES_MESSAGE_STREAM            0x00000002u /* there is an m_axis_message */
#define ORBGRAND_FEATURES_FIXED_CODE                0x00000004u /* the code is built in, and in force from reset */
#define ORBGRAND_FEATURES_WINDOW_MASK               0x0000FFF8u /* frames in the reorder buffer, or 0 if there is none */
#define ORBGRAND_FEATURES_WINDOW_SHIFT              3
#define ORBGRAND_FEATURES_ARITHMETIC_MASK           0x00FF0000u /* the revision of the arithmetic; another may differ in the odds' low bits */
#define ORBGRAND_FEATURES_ARITHMETIC_SHIFT          16

/* WO: write 1 to act */
#define ORBGRAND_REG_COMMAND                        0x020u
#define ORBGRAND_COMMAND_APPLY                      0x00000001u /* check the settings and H, and use them from the next frame */
#define ORBGRAND_COMMAND_CLEAR                      0x00000002u /* zero the counters and WRITE_REFUSED */
#define ORBGRAND_COMMAND_END_PACKET                 0x00000004u /* end the open packet of s_axis, as an empty beat with TLAST would */

/* RO: the state of the settings */
#define ORBGRAND_REG_STATUS                         0x024u
#define ORBGRAND_STATUS_CONFIGURED                  0x00000001u /* an APPLY has succeeded since reset */
#define ORBGRAND_STATUS_BUSY                        0x00000002u /* an APPLY is under way */
#define ORBGRAND_STATUS_WRITE_REFUSED               0x00000004u /* a write has been answered with SLVERR */
#define ORBGRAND_STATUS_BAD_N                       0x00000008u /* the last APPLY was refused: N is out of range */
#define ORBGRAND_STATUS_BAD_K                       0x00000010u /* the last APPLY was refused: K is out of range */
#define ORBGRAND_STATUS_BAD_LIST_SIZE               0x00000020u /* the last APPLY was refused: LIST_SIZE is out of range */
#define ORBGRAND_STATUS_BAD_MAX_QUERIES             0x00000040u /* the last APPLY was refused: MAX_QUERIES is out of range */
#define ORBGRAND_STATUS_BAD_H                       0x00000080u /* the last APPLY was refused: H has more than N - K rows */
#define ORBGRAND_STATUS_BAD_OFFSET                  0x00000100u /* the last APPLY was refused: OFFSET has more than N - K bits */
#define ORBGRAND_STATUS_BAD_PARITY_ROWS             0x00000200u /* the last APPLY was refused: PARITY_ROWS do not add up to all ones */
#define ORBGRAND_STATUS_BAD_RANK                    0x00000400u /* the last APPLY was refused: H has fewer than N - K independent rows */
#define ORBGRAND_STATUS_BAD_EVEN                    0x00000800u /* the last APPLY was refused: EVEN is set, but the code has odd words */

/* RO: frames begun whose last result has not been taken */
#define ORBGRAND_REG_IN_FLIGHT                      0x028u

/* RO: what the core waits for at its ports */
#define ORBGRAND_REG_PENDING                        0x02Cu
#define ORBGRAND_PENDING_PACKET                     0x00000001u /* a packet has begun on s_axis and not ended */
#define ORBGRAND_PENDING_RESULT                     0x00000002u /* m_axis offers a beat */
#define ORBGRAND_PENDING_LLRS                       0x00000004u /* m_axis_llr offers a beat */
#define ORBGRAND_PENDING_MESSAGE                    0x00000008u /* m_axis_message offers a beat */

/* RW: the code's length, 2 to MAX_N */
#define ORBGRAND_REG_N                              0x040u
#define ORBGRAND_N_RESET                            0x00000000u

/* RW: the code's dimension, from 1; N - K is 1 to MAX_CHECKS */
#define ORBGRAND_REG_K                              0x044u
#define ORBGRAND_K_RESET                            0x00000000u

/* RW: codewords to find, 1 to MAX_LIST_SIZE */
#define ORBGRAND_REG_LIST_SIZE                      0x048u
#define ORBGRAND_LIST_SIZE_RESET                    0x00000001u

/* RW: abandon a frame after this many patterns, 1 to QUERY_CAP */
#define ORBGRAND_REG_MAX_QUERIES                    0x04Cu
#define ORBGRAND_MAX_QUERIES_RESET                  0x00010000u

/* RW: signed log-odds; erase a frame whose odds_wrong is above it */
#define ORBGRAND_REG_THRESHOLD                      0x050u
#define ORBGRAND_THRESHOLD_RESET                    0x7FFFFFFFu

/* RW: switches */
#define ORBGRAND_REG_MODE                           0x054u
#define ORBGRAND_MODE_RESET                         0x00000000u
#define ORBGRAND_MODE_EVEN                          0x00000001u /* skip patterns by parity; only if every codeword has even weight */
#define ORBGRAND_MODE_PADDED                        0x00000002u /* ignore LLRs past N in a frame's last beat */
#define ORBGRAND_MODE_COUNT_TAGS                    0x00000004u /* ignore TUSER, and number the frames from 0 at each APPLY */
#define ORBGRAND_MODE_NOISE                         0x00000008u /* a frame may hold no codeword at all, with the odds NOISE_ODDS */
#define ORBGRAND_MODE_BY_FLIPS                      0x00000010u /* guess by rising number of flips, for hard bits; a GCD core alone heeds it */
#define ORBGRAND_MODE_BIT_LLRS                      0x00000020u /* send each frame's LLRs on m_axis_llr, if the build has it */
#define ORBGRAND_MODE_EXTRINSIC                     0x00000040u /* send each less the LLR that came in */
#define ORBGRAND_MODE_MESSAGE_LAST                  0x00000080u /* the message is a codeword's last K bits, not its first */
#define ORBGRAND_MODE_LOW_BIT_FIRST                 0x00000100u /* fill each byte of a message from its lowest bit, not its highest */

/* RW: signed log-odds that a frame is only noise */
#define ORBGRAND_REG_NOISE_ODDS                     0x058u
#define ORBGRAND_NOISE_ODDS_RESET                   0x00000000u

/* RW: multiplies the LLRs on m_axis_llr */
#define ORBGRAND_REG_LLR_GAIN                       0x060u
#define ORBGRAND_LLR_GAIN_RESET                     0x00000040u
#define ORBGRAND_LLR_GAIN_FACTOR_MASK               0x000000FFu /* unsigned, with 6 fraction bits */
#define ORBGRAND_LLR_GAIN_FACTOR_SHIFT              0

/* RW: the syndrome of a frame as sent, row 0 in bit 0 */
#define ORBGRAND_REG_OFFSET                         0x064u
#define ORBGRAND_OFFSET_RESET                       0x00000000u

/* RW: the rows of H that add up to all ones; for EVEN with an offset or targets */
#define ORBGRAND_REG_PARITY_ROWS                    0x068u
#define ORBGRAND_PARITY_ROWS_RESET                  0xFFFFFFFFu

/* RO: frames begun */
#define ORBGRAND_REG_FRAMES                         0x080u

/* RO: the sum of queries over frames, bits 31:0 */
#define ORBGRAND_REG_QUERIES_LOW                    0x084u

/* RO: bits 63:32, as of the last read of QUERIES_LOW */
#define ORBGRAND_REG_QUERIES_HIGH                   0x088u

/* RO: frames that ended with status 0 */
#define ORBGRAND_REG_DECODED                        0x0A0u

/* RO: frames that ended with status 1 */
#define ORBGRAND_REG_ERASED                         0x0A4u

/* RO: frames that ended with status 2 */
#define ORBGRAND_REG_ABANDONED                      0x0A8u

/* RO: frames that ended with status 3 */
#define ORBGRAND_REG_TOO_SHORT                      0x0ACu

/* RO: frames that ended with status 4 */
#define ORBGRAND_REG_TOO_LONG                       0x0B0u

/* RW: column i of H at 0x400 + 4i, row 0 in bit 0; not reset */
#define ORBGRAND_REG_H(i)                           (0x400u + 4u * (i))

/* One lane of s_axis_tdata: log2(P(0) / P(1)) * 2^ORBGRAND_LLR_FRACTION_BITS. */
typedef int16_t orbgrand_llr;

/* The `status` of a result. */
#define ORBGRAND_RESULT_DECODED                     0u
#define ORBGRAND_RESULT_ERASED                      1u
#define ORBGRAND_RESULT_ABANDONED                   2u
#define ORBGRAND_RESULT_TOO_SHORT                   3u
#define ORBGRAND_RESULT_TOO_LONG                    4u

/* One beat of m_axis_tdata, as a little-endian processor finds it in memory. Odds are
 * log2(p / (1 - p)) * 2^ORBGRAND_ODDS_FRACTION_BITS. Position i of the codeword is
 * codeword[i / 8] >> i % 8 & 1. */
typedef struct {
    uint32_t tag;
    uint32_t queries;
    int32_t odds_wrong;
    int32_t odds_missing;
    uint8_t status;
    uint8_t found;
    uint16_t reserved;
    uint8_t codeword[4];
    uint8_t padding[8];
} orbgrand_result;

/* For a frame of k bits and their CRC of `width` bits, in the order sent. `poly`, `init`, `xorout`
 * and `reflect` are as in the usual catalogue, so `poly` lacks its leading 1. With this H, a mask
 * on the check bits, the first sent highest, is its own target. */

/* value * x^count, modulo the polynomial. */
static inline uint32_t orbgrand_crc_shift(uint32_t poly, unsigned width, uint32_t value,
                                          unsigned count)
{
    const uint32_t top = (uint32_t)1 << (width - 1);
    while (count--)
        value = value & top ? (value ^ top) << 1 ^ poly : value << 1;
    return value;
}

/* The low `width` bits in the other order. A reflected CRC's value is sent lowest bit first. */
static inline uint32_t orbgrand_reflect(uint32_t value, unsigned width)
{
    uint32_t turned = 0;
    for (; width--; value >>= 1)
        turned = turned << 1 | (value & 1);
    return turned;
}

/* The word for ORBGRAND_REG_H(i). */
static inline uint32_t orbgrand_crc_column(uint32_t poly, unsigned width, unsigned k, unsigned i)
{
    return orbgrand_crc_shift(poly, width, 1, k + width - 1 - i);
}

/* The word for ORBGRAND_REG_OFFSET. */
static inline uint32_t orbgrand_crc_offset(uint32_t poly, unsigned width, unsigned k,
                                           uint32_t init, uint32_t xorout, int reflect)
{
    return orbgrand_crc_shift(poly, width, init, k) ^
           (reflect ? orbgrand_reflect(xorout, width) : xorout);
}

#endif
