/* Exact signs and directed rounding, in whole numbers of a fixed size. */
#ifndef KYX_EXACT_1
#define KYX_EXACT_1

#include <stdint.h>
#include <string.h>

/* A sign is -1, 0 or 1, or this if the term divides by zero. */
#define KYX_NO_SIGN 2
#define KYX_SIGN_BIT ((uint64_t)1 << 63)
#define KYX_INFINITE_BITS ((uint64_t)2047 << 52)
/* In units of the least double, any double has at most 2098 bits. A digit has 32. */
#define KYX_SUM_DIGITS(width) (66 * (width) + 2)
#define KYX_PRODUCT_DIGITS(width) (2 * (width) + 2)
#define KYX_WORK_DIGITS(width) (2 * KYX_SUM_DIGITS(width) + 2 * KYX_PRODUCT_DIGITS(width))

static inline uint64_t kyx_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline void kyx_add_at(uint32_t *digit, uint64_t value)
{
    for (; value; digit++) {
        value += *digit;
        *digit = (uint32_t)value;
        value >>= 32;
    }
}

static inline void kyx_multiply(uint32_t *number, uint32_t *spare, size_t digits, uint64_t factor)
{
    size_t i;
    memset(spare, 0, digits * sizeof *spare);
    for (i = 0; i < digits; i++) {
        kyx_add_at(spare + i, number[i] * (factor & 0xffffffffu));
        kyx_add_at(spare + i + 1, number[i] * (factor >> 32));
    }
    memcpy(number, spare, digits * sizeof *spare);
}

/* The sign of a sum of `count` products of `width` factors each. */
static inline int kyx_sum_sign(const double *factors, size_t count, size_t width, uint32_t *work)
{
    const size_t digits = KYX_SUM_DIGITS(width), product_digits = KYX_PRODUCT_DIGITS(width);
    uint32_t *const gains = work, *const losses = gains + digits, *const product = losses + digits;
    size_t row, i;

    memset(work, 0, 2 * digits * sizeof *work);
    for (row = 0; row < count; row++) {
        size_t shift = 0;
        uint64_t sign = 0;
        memset(product, 0, product_digits * sizeof *product);
        product[0] = 1;
        for (i = 0; i < width; i++) {
            const uint64_t bits = kyx_bits(factors[row * width + i]), one = (uint64_t)1 << 52;
            const size_t exponent = (size_t)(bits >> 52 & 2047);
            if (exponent == 2047) {
                return KYX_NO_SIGN;
            }
            sign ^= bits & KYX_SIGN_BIT;
            shift += exponent ? exponent - 1 : 0;
            kyx_multiply(product, product + product_digits, product_digits,
                         (bits & (one - 1)) + (exponent ? one : 0));
        }
        for (i = 0; i < product_digits; i++) {
            kyx_add_at((sign ? losses : gains) + shift / 32 + i, (uint64_t)product[i] << shift % 32);
        }
    }
    for (i = digits; i-- > 0;) {
        if (gains[i] != losses[i]) {
            return gains[i] > losses[i] ? 1 : -1;
        }
    }
    return 0;
}

/* The sign of a quotient by a power. */
static inline int kyx_over(int above, int below, int exponent)
{
    if (above == KYX_NO_SIGN || below == KYX_NO_SIGN || below == 0) {
        return KYX_NO_SIGN;
    }
    return exponent % 2 ? above * below : above;
}

static inline int kyx_case(int on, int otherwise, int if_positive)
{
    return on == KYX_NO_SIGN ? KYX_NO_SIGN : on > 0 ? if_positive : otherwise;
}

static inline kyx_real kyx_of_sign(int sign)
{
    return sign == KYX_NO_SIGN ? kyx_within(0.0, HUGE_VAL) : kyx_exact(sign);
}

/* An exact value lies between the doubles of rank `low` and `high`. 0 has the rank KYX_SIGN_BIT. */
typedef struct { uint64_t low, high, probe, step; } kyx_search;
typedef enum { KYX_TOWARD_ZERO, KYX_DOWN, KYX_UP } kyx_direction;

static inline double kyx_of_rank(uint64_t rank)
{
    const uint64_t size = rank < KYX_SIGN_BIT ? KYX_SIGN_BIT - rank : rank - KYX_SIGN_BIT;
    const uint64_t bits = size < KYX_INFINITE_BITS ? size : KYX_INFINITE_BITS - 1;
    double value;
    memcpy(&value, &bits, sizeof value);
    return rank < KYX_SIGN_BIT ? -value : value;
}

/* The guess only makes the search shorter. It ends within 130 probes whatever the guess. */
static inline kyx_search kyx_search_from(double guess)
{
    const uint64_t bits = kyx_bits(guess), size = bits & ~KYX_SIGN_BIT;
    kyx_search search;
    search.low = KYX_SIGN_BIT - KYX_INFINITE_BITS;
    search.high = KYX_SIGN_BIT + KYX_INFINITE_BITS;
    search.probe = bits == size ? KYX_SIGN_BIT + size : KYX_SIGN_BIT - size;
    search.step = 1;
    return search;
}

static inline double kyx_probe(kyx_search *search)
{
    if (!(search->low < search->probe && search->probe < search->high)) {
        search->probe = search->low + (search->high - search->low) / 2;
    }
    return kyx_of_rank(search->probe);
}

/* `sign` is that of the exact value less the probe. */
static inline void kyx_narrow(kyx_search *search, int sign)
{
    if (sign == 0 || sign == KYX_NO_SIGN) {
        search->low = search->high = sign ? KYX_SIGN_BIT : search->probe;
    } else if (sign > 0) {
        search->low = search->probe;
        search->probe += search->step;
    } else {
        search->high = search->probe;
        search->probe -= search->step;
    }
    search->step *= 2; /* once it has wrapped round to 0, each probe halves the range */
}

static inline double kyx_found(const kyx_search *search, kyx_direction direction)
{
    const int is_down = direction == KYX_TOWARD_ZERO ? search->low >= KYX_SIGN_BIT : direction == KYX_DOWN;
    return kyx_of_rank(is_down ? search->low : search->high);
}

#endif
