/* What all shields share: arithmetic that knows its own error. */
#ifndef KYX_ARITHMETIC_1
#define KYX_ARITHMETIC_1

#include <float.h>
#include <math.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) \
    || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error "A shield needs IEEE 754 arithmetic. Do not build it with -ffast-math or its parts."
#endif
#if FLT_RADIX != 2 || DBL_MANT_DIG != 53 || DBL_MAX_EXP != 1024
#error "A shield needs double to be IEEE 754 binary64."
#endif
#if defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD < 0 || FLT_EVAL_METHOD == 2)
#error "A shield needs doubles without excess precision. On x86, use -msse2 -mfpmath=sse."
#endif
typedef char kyx_literals_are_doubles[sizeof 0.5 == sizeof(double) ? 1 : -1];

typedef enum { KYX_OUTSIDE_MODEL, KYX_OVERRIDDEN, KYX_ACCEPTED } kyx_status;
typedef enum { KYX_NO, KYX_UNSURE, KYX_YES } kyx_truth;
#define KYX_REASON(truth, words) ((truth) == KYX_NO ? words : words " (doubles cannot tell)")
typedef struct { kyx_status status; const char *reason; } kyx_answer;

static inline kyx_answer kyx_answered(kyx_status status, const char *reason)
{
    kyx_answer answer;
    answer.status = status;
    answer.reason = reason;
    return answer;
}

/* These two are for plain doubles whose error is bounded beforehand. */
static inline double kyx_signed(double value, double error, int *is_unsure)
{
    if (!(fabs(value) > error || error <= 0.0)) {
        *is_unsure = 1;
    }
    return value;
}

static inline double kyx_divisor(double value, double least, int *is_unsure)
{
    if (fabs(value) > least) {
        return value;
    }
    *is_unsure = 1;
    return 1.0;
}

/* The exact value is within rad of mid. If rad is infinite or NaN, nothing is known. */
typedef struct { double mid, rad; } kyx_real;

/* Twice the error of one rounding, so it also holds if a product is fused into a sum. */
#define KYX_ROUNDING 0x1p-52
/* Makes up for the roundings in computing a radius. */
#define KYX_OUTWARD (1.0 + 0x1p-48)

static inline kyx_real kyx_within(double mid, double rad)
{
    kyx_real result;
    result.mid = mid;
    result.rad = rad;
    return result;
}

static inline kyx_real kyx_rounded(double mid, double rad)
{
    return kyx_within(mid, (rad + KYX_ROUNDING * fabs(mid)) * KYX_OUTWARD);
}

static inline kyx_real kyx_exact(double value) { return kyx_within(value, 0.0); }
static inline kyx_real kyx_near(double value) { return kyx_rounded(value, 0.0); }
static inline int kyx_is_finite(kyx_real a) { return fabs(a.mid) <= DBL_MAX; }
static inline int kyx_is_zero(kyx_real a) { return fabs(a.mid) + a.rad <= 0.0; }
static inline double kyx_lesser(double a, double b) { return b < a ? b : a; }
static inline double kyx_greater(double a, double b) { return b > a ? b : a; }

static inline kyx_real kyx_neg(kyx_real a) { return kyx_within(-a.mid, a.rad); }
static inline kyx_real kyx_abs(kyx_real a) { return kyx_within(fabs(a.mid), a.rad); }
static inline kyx_real kyx_add(kyx_real a, kyx_real b) { return kyx_rounded(a.mid + b.mid, a.rad + b.rad); }
static inline kyx_real kyx_sub(kyx_real a, kyx_real b) { return kyx_rounded(a.mid - b.mid, a.rad + b.rad); }
static inline kyx_real kyx_min(kyx_real a, kyx_real b) { return kyx_within(kyx_lesser(a.mid, b.mid), a.rad + b.rad); }
static inline kyx_real kyx_max(kyx_real a, kyx_real b) { return kyx_within(kyx_greater(a.mid, b.mid), a.rad + b.rad); }

/* DBL_MIN covers an underflow. An exact zero stays exact, so that a state at rest is decided. */
static inline kyx_real kyx_mul(kyx_real a, kyx_real b)
{
    const double underflow = kyx_is_zero(a) || kyx_is_zero(b) ? 0.0 : DBL_MIN;
    return kyx_rounded(a.mid * b.mid, fabs(a.mid) * b.rad + a.rad * (fabs(b.mid) + b.rad) + underflow);
}

static inline kyx_real kyx_div(kyx_real a, kyx_real b)
{
    const double underflow = kyx_is_zero(a) ? 0.0 : DBL_MIN;
    double mid;
    if (!(fabs(b.mid) > 2.0 * b.rad)) {
        return kyx_within(0.0, HUGE_VAL); /* the divisor may be 0 */
    }
    mid = a.mid / b.mid;
    return kyx_rounded(mid, (a.rad + fabs(mid) * b.rad + underflow) / (fabs(b.mid) - b.rad) + underflow);
}

static inline kyx_real kyx_pow(kyx_real a, int exponent)
{
    kyx_real result = a;
    for (; exponent > 1; exponent--) {
        result = kyx_mul(result, a);
    }
    return result;
}

static inline kyx_truth kyx_not(kyx_truth p) { return (kyx_truth)(KYX_YES - p); }
static inline kyx_truth kyx_and(kyx_truth p, kyx_truth q) { return p < q ? p : q; }
static inline kyx_truth kyx_or(kyx_truth p, kyx_truth q) { return p > q ? p : q; }
static inline kyx_truth kyx_implies(kyx_truth p, kyx_truth q) { return kyx_or(kyx_not(p), q); }
static inline kyx_truth kyx_iff(kyx_truth p, kyx_truth q) { return kyx_and(kyx_implies(p, q), kyx_implies(q, p)); }

static inline kyx_truth kyx_gt(kyx_real a, kyx_real b)
{
    const kyx_real gap = kyx_sub(a, b);
    if (gap.mid > gap.rad) {
        return KYX_YES;
    }
    return -gap.mid > gap.rad || kyx_is_zero(gap) ? KYX_NO : KYX_UNSURE;
}

static inline kyx_truth kyx_lt(kyx_real a, kyx_real b) { return kyx_gt(b, a); }
static inline kyx_truth kyx_le(kyx_real a, kyx_real b) { return kyx_not(kyx_gt(a, b)); }
static inline kyx_truth kyx_ge(kyx_real a, kyx_real b) { return kyx_not(kyx_gt(b, a)); }
static inline kyx_truth kyx_ne(kyx_real a, kyx_real b) { return kyx_or(kyx_gt(a, b), kyx_gt(b, a)); }
static inline kyx_truth kyx_eq(kyx_real a, kyx_real b) { return kyx_not(kyx_ne(a, b)); }

#endif
