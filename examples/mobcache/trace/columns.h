/* Decides which column plays which role, by its name and by its values. */
#ifndef TRACE_COLUMNS_H
#define TRACE_COLUMNS_H

#include "trace/keys.h"
#include "trace/profile.h"

typedef struct {
    key_columns roles[ROLE_COUNT]; /* only the item and the client may have several columns */
    bool is_web_log;               /* only its successful GETs are accesses */
    bool has_request_lines;        /* the item's or the operation's column holds both */
    size_t request_column;
    size_t direct_client; /* stands in where a web log's client is missing */
} table_layout;

/* False after failing the load. */
bool columns_lay_out(const row_source *rows, const column_profile *profiles, table_layout *layout);

/* Finds the columns that --columns gives a role, if it does. False after failing the load. */
bool columns_find_mapped(const row_source *rows, const column_profile *profiles, column_role role,
                         key_columns *found);

/* The role's first column, or COLUMN_NONE. */
static inline size_t columns_of(const table_layout *layout, column_role role)
{
    return layout->roles[role].count ? layout->roles[role].columns[0] : COLUMN_NONE;
}

bool columns_is_used(const table_layout *layout, size_t column);

/* Whether a column's small numbers go up and down, as the time that requests took does. */
bool columns_is_latency(const row_source *rows, const column_profile *profiles, size_t column);

#endif
