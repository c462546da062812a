/* A controller from geodec, in discrete time. It acts with a plus sign:
 *
 *     output = C[k] x + D[k] input;   x = A[k] x + B[k] input;   k = (k + 1) mod PERIOD
 *
 * Call periodic_system_reset once, then periodic_system_step at every sample.
 *
 * input[0]: u1
 * output[0]: y1
 */
#ifndef PERIODIC_SYSTEM_INCLUDED
#define PERIODIC_SYSTEM_INCLUDED

enum {
    PERIODIC_SYSTEM_INPUTS = 1,
    PERIODIC_SYSTEM_OUTPUTS = 1,
    PERIODIC_SYSTEM_STATES = 2,
    PERIODIC_SYSTEM_PERIOD = 2
};

typedef struct {
    double x[2];
    int k;
} periodic_system_state;

static const double periodic_system_A[2][2][2] = {
    {
        {0.0, 1.0},
        {-0.5, 1.5},
    },
    {
        {1.0, 0.5},
        {0.25, 2.0},
    },
};

static const double periodic_system_B[2][2][1] = {
    {
        {0.0},
        {1.0},
    },
    {
        {0.0},
        {1.0},
    },
};

static const double periodic_system_C[2][1][2] = {
    {
        {1.0, 0.0},
    },
    {
        {1.0, 0.0},
    },
};

static const double periodic_system_D[2][1][1] = {
    {
        {0.0},
    },
    {
        {0.0},
    },
};

static inline void periodic_system_reset(periodic_system_state *state)
{
    for (int i = 0; i < 2; i++)
        state->x[i] = 0.0;
    state->k = 0;
}

/* The arrays input and output must not overlap. */
static inline void periodic_system_step(periodic_system_state *state, const double *input, double *output)
{
    const int k = state->k;
    double next[2];
    for (int i = 0; i < PERIODIC_SYSTEM_OUTPUTS; i++) {
        output[i] = 0.0;
        for (int j = 0; j < PERIODIC_SYSTEM_STATES; j++)
            output[i] += periodic_system_C[k][i][j] * state->x[j];
        for (int j = 0; j < PERIODIC_SYSTEM_INPUTS; j++)
            output[i] += periodic_system_D[k][i][j] * input[j];
    }
    for (int i = 0; i < PERIODIC_SYSTEM_STATES; i++) {
        next[i] = 0.0;
        for (int j = 0; j < PERIODIC_SYSTEM_STATES; j++)
            next[i] += periodic_system_A[k][i][j] * state->x[j];
        for (int j = 0; j < PERIODIC_SYSTEM_INPUTS; j++)
            next[i] += periodic_system_B[k][i][j] * input[j];
    }
    for (int i = 0; i < PERIODIC_SYSTEM_STATES; i++)
        state->x[i] = next[i];
    state->k = (k + 1) % PERIODIC_SYSTEM_PERIOD;
}

#endif
