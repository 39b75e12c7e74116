#include "distributions/reading/recurrence.h"

#include <math.h>

enum { ROOM = RC_MAX_CLEAR_ORDER + 3 };

int rc_clear_recurrence(const double *moments, const double *errors, int count, const double *ends,
                        int end_count, double allowed, double *alpha, double *beta, rc_verdict *verdict)
{
    /* rows[k % 2][j] is E[p_k t^j]. A doubt is a moment's uncertainty over what is allowed. */
    double rows[2][ROOM] = {{0}}, doubts[ROOM] = {0}, sizes[2][ROOM] = {{1}};
    for (int j = 0; j < count; j++) {
        rows[0][j] = moments[j];
        doubts[j] = errors[j] / allowed;
    }
    for (int e = 0; e < end_count; e++) {
        count--;
        for (int j = 0; j < count; j++) {
            rows[0][j] = (rows[0][j + 1] - ends[e] * rows[0][j]) * (ends[e] < 0 ? 1 : -1);
            doubts[j] = doubts[j + 1] + fabs(ends[e]) * doubts[j];
        }
        doubts[count] = 0;
    }
    for (int k = 0; 2 * k < count; k++) {
        double *row = rows[k % 2], *other = rows[1 - k % 2], doubt = 0;
        double *size = sizes[k % 2], *other_size = sizes[1 - k % 2];
        /* The pivot is E[p_k^2], and alpha times it E[t p_k^2]; `size` bounds p_k's coefficients. */
        for (int i = 0; i <= k; i++)
            for (int j = 0; j <= k; j++) doubt += size[i] * size[j] * (doubts[i + j] + doubts[i + j + 1]);
        if (!(row[k] > doubt && row[k] < 1e200)) {
            const int is_zero = doubt * allowed < 1e-9 * (k ? other[k - 1] : 1);
            *verdict = row[k] < -1000 * doubt * allowed ? RC_NEGATIVE_PIVOT : is_zero ? RC_ZERO_PIVOT : RC_IN_DOUBT;
            return 2 * k + end_count;
        }
        double b = beta[k] = k ? row[k] / other[k - 1] : row[0];
        if (2 * k + 1 == count) break;
        double a = alpha[k] = row[k + 1] / row[k] - (k ? other[k] / other[k - 1] : 0);
        for (int j = k + 1; j < count - k - 1; j++) other[j] = row[j + 1] - a * row[j] - b * other[j];
        for (int i = 0; i <= k + 1; i++)
            other_size[i] = (i ? size[i - 1] : 0) + fabs(a) * size[i] + b * other_size[i];
    }
    *verdict = RC_CLEAR;
    return count + end_count;
}
