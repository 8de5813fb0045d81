#include "trace/quantity.h"

#include <stdio.h>

static quantity in_unit(double value, const char *unit)
{
    quantity result;
    snprintf(result.text, sizeof result.text, value < 100 ? "%.3g %s" : "%.0f %s", value, unit);
    return result;
}

quantity quantity_bytes(double bytes)
{
    if (bytes < 1e3)
        return in_unit(bytes, "bytes");
    if (bytes < 1e6)
        return in_unit(bytes / 1e3, "kB");
    return bytes < 1e9 ? in_unit(bytes / 1e6, "MB") : in_unit(bytes / 1e9, "GB");
}

quantity quantity_seconds(double seconds)
{
    if (seconds < 600)
        return in_unit(seconds, "s");
    if (seconds < 2 * 3600)
        return in_unit(seconds / 60, "min");
    return seconds < 2 * 86400 ? in_unit(seconds / 3600, "h") : in_unit(seconds / 86400, "days");
}
