/* What all shields share: the search for a branch. */
#ifndef KYX_CHOICES_1
#define KYX_CHOICES_1

/* The number of the branch whose checks all hold, or else -1 with the check that came furthest. */
typedef struct { kyx_answer answer; int branch, passed; } kyx_choice;

static inline kyx_choice kyx_chosen(kyx_status status, const char *reason, int branch)
{
    kyx_choice choice;
    choice.answer = kyx_answered(status, reason);
    choice.branch = branch;
    choice.passed = -1;
    return choice;
}

static inline void kyx_failed(kyx_choice *choice, int passed, const char *reason)
{
    if (passed > choice->passed) {
        choice->answer.reason = reason;
        choice->passed = passed;
    }
}

static inline kyx_truth kyx_known(int holds) { return holds ? KYX_YES : KYX_NO; }
static inline double kyx_finite_or_zero(double value) { return fabs(value) <= DBL_MAX ? value : 0.0; }
static inline int kyx_same(double a, double b) { return a <= b && a >= b; }

#endif
