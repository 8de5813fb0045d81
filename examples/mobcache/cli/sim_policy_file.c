#include "cli/sim_policy_file.h"

#include "cli/options.h"
#include "trace/escape.h"

#include <dlfcn.h>
#include <string.h>

enum {
    PATH_SIZE = 4096,
    MESSAGE_SIZE = 400
};

/* ISO C has no cast from an object pointer to a function pointer, so the bytes are copied. */
static void find_function(void *file, const char *name, void *function)
{
    void *address = dlsym(file, name);
    if (!address)
        usage_error("the file of --policy has no function %s; see examples/policy", name);
    memcpy(function, &address, sizeof address);
}

sim_custom_policy policy_file_load(const char *path)
{
    /* Without a slash, dlopen would search the system's folders instead of this one. */
    char located[PATH_SIZE], quoted[MESSAGE_SIZE];
    if (snprintf(located, sizeof located, "%s%s", strchr(path, '/') ? "" : "./", path) >= PATH_SIZE)
        usage_error("the path of --policy is too long");
    void *file = dlopen(located, RTLD_NOW);
    if (!file)
        usage_error("--policy needs a shared object: %s",
                    escape_into(quoted, sizeof quoted, dlerror()));
    sim_custom_policy policy;
    find_function(file, "policy_size", &policy.size);
    find_function(file, "policy_attach", &policy.attach);
    return policy;
}
