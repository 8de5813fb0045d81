#include "mining/output.h"

/* The subsets come in lexicographic order: add the next perfect extension, or if there is none,
 * replace the last one added by its successor. Each is built on top of the prefix's stack. */
void mobc_output_visit(mobc_output *output, uint32_t prefix_size, uint32_t perfect_count,
                       uint32_t support)
{
    uint32_t added = 0, next = 0;
    while (output->status == MOBCACHE_OK) {
        if (prefix_size + added) {
            output->count++;
            output->status = output->visit(output->user, output->prefix,
                                           (size_t)prefix_size + (size_t)added, support);
            mobc_output_spend(output, 1);
        }
        while (next == perfect_count) {
            if (!added)
                return;
            next = output->subset[--added] + 1;
        }
        output->prefix[prefix_size + added] = output->perfect[next];
        output->subset[added++] = next++;
    }
}
