/* Times the generated shield of model3 beside the same conditions in plain doubles. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "model3_shield.h"

enum { STATES = 4096, ROUNDS = 5000 };
typedef model3_shield_inputs inputs;

static double plain(const inputs *s)
{
    const double gap = s->xc - s->x, end = s->v + s->an * s->T;
    if (!(s->aMinS > 0 && s->aMaxN > 0 && s->aMinN > 0 && s->T > 0 && s->v >= 0
          && gap >= s->v * s->v / (2 * s->aMinS) && -s->aMinN <= s->an && s->an <= s->aMaxN)) {
        return -s->aMinS;
    }
    if (end < 0) {
        return gap >= -s->v * s->v / (2 * s->an) ? s->an : -s->aMinS;
    }
    return gap >= s->v * s->T + s->an * s->T * s->T / 2 + end * end / (2 * s->aMinS) ? s->an : -s->aMinS;
}

static double shielded(const inputs *s) { return model3_shield_decide(s).outputs.aS; }

static double between(double low, double high) { return low + (high - low) * rand() / RAND_MAX; }

static double nanoseconds(double (*volatile decide)(const inputs *), const inputs *states)
{
    const clock_t start = clock();
    for (long call = 0; call < (long)STATES * ROUNDS; call++) {
        decide(&states[call % STATES]);
    }
    return 1e9 * (double)(clock() - start) / CLOCKS_PER_SEC / STATES / ROUNDS;
}

int main(void)
{
    static inputs states[STATES];
    for (int each = 0; each < STATES; each++) {
        const double v = between(0, 30), xc = v * v / 10 + between(0, 20), an = between(-3, 2);
        states[each] = (inputs){.aMinS = 5, .aMinN = 3, .aMaxN = 2, .T = 0.1, .v = v, .xc = xc, .an = an};
    }
    printf("%f %f\n", nanoseconds(plain, states), nanoseconds(shielded, states));
    return 0;
}
