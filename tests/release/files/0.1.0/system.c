/* A controller from geodec, in discrete time, dt = 0.01. It acts with a plus sign:
 *
 *     output = C[k] x + D[k] input;   x = A[k] x + B[k] input;   k = (k + 1) mod PERIOD
 *
 * Call system_reset once, then system_step at every sample.
 *
 * input[0]: road
 * output[0]: y1
 */
#ifndef SYSTEM_INCLUDED
#define SYSTEM_INCLUDED

enum {
    SYSTEM_INPUTS = 1,
    SYSTEM_OUTPUTS = 1,
    SYSTEM_STATES = 2,
    SYSTEM_PERIOD = 1
};

typedef struct {
    double x[2];
    int k;
} system_state;

static const double system_A[1][2][2] = {
    {
        {0.5, 0.3333333333333333},
        {0.0, 0.1},
    },
};

static const double system_B[1][2][1] = {
    {
        {1.0},
        {2.0},
    },
};

static const double system_C[1][1][2] = {
    {
        {3.0, 4.0},
    },
};

static const double system_D[1][1][1] = {
    {
        {5.0},
    },
};

void system_reset(system_state *state)
{
    for (int i = 0; i < 2; i++)
        state->x[i] = 0.0;
    state->k = 0;
}

/* The arrays input and output must not overlap. */
void system_step(system_state *state, const double *input, double *output)
{
    const int k = state->k;
    double next[2];
    for (int i = 0; i < SYSTEM_OUTPUTS; i++) {
        output[i] = 0.0;
        for (int j = 0; j < SYSTEM_STATES; j++)
            output[i] += system_C[k][i][j] * state->x[j];
        for (int j = 0; j < SYSTEM_INPUTS; j++)
            output[i] += system_D[k][i][j] * input[j];
    }
    for (int i = 0; i < SYSTEM_STATES; i++) {
        next[i] = 0.0;
        for (int j = 0; j < SYSTEM_STATES; j++)
            next[i] += system_A[k][i][j] * state->x[j];
        for (int j = 0; j < SYSTEM_INPUTS; j++)
            next[i] += system_B[k][i][j] * input[j];
    }
    for (int i = 0; i < SYSTEM_STATES; i++)
        state->x[i] = next[i];
    state->k = (k + 1) % SYSTEM_PERIOD;
}

#endif
