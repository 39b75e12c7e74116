/* The sum over directions of filtered projections; see angular.h. */
#include "base/elementary.h"
#include "base/kernels.h"

/* row[index], row[index + 1], ... row[index + 3] in each lane. */
RC_INLINE void gather(const double *row, const uint64_t *index, vec c[4])
{
#if RC_LANES == 8
    vec pair[4];
    for (int j = 0; j < 4; j++) {
        const uint64_t *at = index + j % 2 + j / 2 * 4;
        pair[j] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(row + at[0])),
                                     _mm256_loadu_pd(row + at[2]), 1);
    }
    vec even[2] = {_mm512_unpacklo_pd(pair[0], pair[1]), _mm512_unpacklo_pd(pair[2], pair[3])};
    vec odd[2] = {_mm512_unpackhi_pd(pair[0], pair[1]), _mm512_unpackhi_pd(pair[2], pair[3])};
    c[0] = _mm512_shuffle_f64x2(even[0], even[1], 0x88);
    c[1] = _mm512_shuffle_f64x2(odd[0], odd[1], 0x88);
    c[2] = _mm512_shuffle_f64x2(even[0], even[1], 0xdd);
    c[3] = _mm512_shuffle_f64x2(odd[0], odd[1], 0xdd);
#elif RC_LANES == 4
    for (int half = 0; half < 4; half += 2) {
        vec even = _mm256_loadu2_m128d(row + index[2] + half, row + index[0] + half);
        vec odd = _mm256_loadu2_m128d(row + index[3] + half, row + index[1] + half);
        c[half] = _mm256_unpacklo_pd(even, odd);
        c[half + 1] = _mm256_unpackhi_pd(even, odd);
    }
#else
    for (int tap = 0; tap < 4; tap++) {
        double lanes[RC_LANES];
        for (int j = 0; j < RC_LANES; j++) lanes[j] = row[index[j] + (uint64_t)tap];
        c[tap] = v_load(lanes);
    }
#endif
}

enum { TILE = 512, BLOCK = 16 };

/* Adds six times the spline to total[0 .. used - 1], and to what pads them to whole vectors. */
RC_INLINE void add_direction(const double *row, size_t cells, const double *direction,
                             int dimensions, double middle, double at[3][TILE], size_t used,
                             double *total)
{
    _Alignas(64) double fraction[TILE];
    _Alignas(64) uint64_t index[TILE];
    for (size_t i = 0; i < used; i += RC_LANES) {
        vec s = v_set(middle - 1.5);
        for (int j = 0; j < dimensions; j++) s = v_fma(v_set(direction[j]), v_load(at[j] + i), s);
        s = v_min(v_max(s, v_set(-0.49)), v_set((double)cells - 3.51));
        vec rounded = s + RC_ROUNDER;
        vbits cell = (vbits)rounded - (vbits)v_set(RC_ROUNDER);
        memcpy(index + i, &cell, sizeof cell);
        v_store(fraction + i, s - (rounded - RC_ROUNDER) + 0.5);
    }
    for (size_t i = 0; i < used; i += RC_LANES) {
        vec c[4], t = v_load(fraction + i);
        gather(row, index + i, c);
        vec outer = c[0] + c[2], third = v_fma(c[1] - c[2], v_set(3), c[3] - c[0]);
        vec slope = v_fma(v_fma(c[1], v_set(-2), outer), t, c[2] - c[0]);
        slope = v_fma(third, t * t, 3 * slope);
        v_store(total + i, v_fma(slope, t, v_fma(c[1], v_set(4), outer + v_load(total + i))));
    }
}

void RC_KERNEL(backproject)(const double *grid, size_t count, size_t cells,
                            const double *directions, int dimensions, double middle,
                            const double *points, size_t stride, size_t n, double *values)
{
    _Alignas(64) double at[3][TILE] = {{0}}, total[TILE];
    memset(values, 0, n * sizeof *values);
    /* A few rows of the grid stay in cache while all the points pass. */
    for (size_t block = 0; block < count; block += BLOCK) {
        for (size_t first = 0; first < n; first += TILE) {
            size_t used = n - first < TILE ? n - first : TILE;
            for (int j = 0; j < dimensions; j++)
                memcpy(at[j], points + (size_t)j * stride + first, used * sizeof(double));
            memset(total, 0, sizeof total);
            for (size_t w = block; w < count && w < block + BLOCK; w++) {
                const double *row = grid + w * cells;
                double direction[3] = {0};
                for (int j = 0; j < dimensions; j++)
                    direction[j] = directions[w * (size_t)dimensions + (size_t)j];
                if (dimensions < 3)
                    add_direction(row, cells, direction, 2, middle, at, used, total);
                else
                    add_direction(row, cells, direction, 3, middle, at, used, total);
            }
            for (size_t i = 0; i < used; i++) values[first + i] += total[i];
        }
    }
    for (size_t i = 0; i < n; i++) values[i] /= 6;
}
