#include "library.h"

#ifndef LIBRARY_NAME
#define LIBRARY_NAME current
#endif

#define ADDRESS_OF(name) mobcache_##name,

const library LIBRARY_NAME = {LIBRARY_CALLS(ADDRESS_OF)};
