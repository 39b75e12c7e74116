#include <string.h>

#include "mixture/likelihood.h"

extern const rc_likelihood rc_exact_rows, rc_exact_rows_single, rc_interval_rows, rc_interval_rows_single,
    rc_grouped_rows, rc_classed_groups;

const rc_likelihood *rc_likelihood_named(const char *name)
{
    const rc_likelihood *known[] = {&rc_exact_rows, &rc_exact_rows_single, &rc_interval_rows,
                                    &rc_interval_rows_single, &rc_grouped_rows, &rc_classed_groups};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (!strcmp(known[i]->name, name)) return known[i];
    return NULL;
}
