#include "trace/columns.h"

#include "trace/clf.h"
#include "trace/roles.h"

typedef struct {
    const row_source *rows;
    const column_profile *profiles;
    table_layout *layout;
} column_chooser;

/* A column's claim to a role. The fields are in order of weight. */
typedef struct {
    size_t column;
    bool plausible; /* its values do not speak against it */
    name_match name;
} role_claim;

static text_span name_of(const row_source *rows, size_t column)
{
    return fields_cell(&rows->header, column);
}

static void give_role(table_layout *layout, column_role role, size_t column)
{
    layout->roles[role] = (key_columns){{column}, column != COLUMN_NONE};
}

bool columns_is_used(const table_layout *layout, size_t column)
{
    for (column_role role = 0; role < ROLE_COUNT; role++)
        if (keys_has_column(&layout->roles[role], column))
            return true;
    return false;
}

static bool fail_as_ambiguous(const row_source *rows, column_role role, size_t one, size_t other)
{
    const char *name = column_role_names[role];
    return reading_fail(rows->lines->reading,
                        "both \"%s\" and \"%s\" could be the %s: choose with --columns %s=%zu or "
                        "%s=%zu",
                        reading_show(name_of(rows, one)).text,
                        reading_show(name_of(rows, other)).text, name, name, one + 1, name,
                        other + 1);
}

static size_t last_column(const row_source *rows, const column_profile *profiles)
{
    size_t count = rows->format == TRACE_FORMAT_CLF ? CLF_MAX_FIELDS : profile_width(rows);
    while (count > 1 && profiles[count - 1].filled == 0)
        count--;
    return count - 1;
}

/* COLUMN_NONE if there is no such column, or after failing the load. */
static size_t find_part(const row_source *rows, const column_profile *profiles, column_role role,
                        text_span part)
{
    size_t best = roles_position(part), rival = COLUMN_NONE;
    int best_match = 0;
    for (size_t i = 0; i < profile_width(rows); i++) {
        int match = roles_mapped_match(name_of(rows, i), part);
        if (match == 0 || match < best_match)
            continue;
        rival = match == best_match ? best : COLUMN_NONE;
        best = i;
        best_match = match;
    }
    if (rival != COLUMN_NONE)
        fail_as_ambiguous(rows, role, rival, best);
    if (best == COLUMN_NONE && span_among(part, "last"))
        best = last_column(rows, profiles);
    return best < rows->width ? best : COLUMN_NONE;
}

static bool is_whole_name(const row_source *rows, text_span mapped)
{
    for (size_t i = 0; i < profile_width(rows); i++)
        if (span_equals(name_of(rows, i), mapped))
            return true;
    return false;
}

bool columns_find_mapped(const row_source *rows, const column_profile *profiles, column_role role,
                         key_columns *found)
{
    trace_reading *reading = rows->lines->reading;
    text_span mapped = reading->settings.columns[role];
    size_t most = role == ROLE_ITEM || role == ROLE_CLIENT ? KEYS_MAX_COLUMNS : 1;
    found->count = 0;
    if (!mapped.at || span_among(mapped, "none"))
        return true;
    while (!span_empty(mapped)) {
        text_span part = mapped;
        if (is_whole_name(rows, mapped)) /* a name may have a + of its own */
            mapped.at = mapped.end;
        else
            part = roles_take_part(&mapped);
        if (found->count == most)
            return reading_fail(reading, "--columns %s=%s: the %s can have %zu column%s",
                                column_role_names[role],
                                reading_show(reading->settings.columns[role]).text,
                                column_role_names[role], most, most == 1 ? "" : "s");
        size_t column = find_part(rows, profiles, role, part);
        if (column == COLUMN_NONE)
            return reading_fail(reading, "--columns %s=%s: there is no such column",
                                column_role_names[role], reading_show(part).text);
        found->columns[found->count++] = column;
    }
    return !reading_failed(reading);
}

bool columns_is_latency(const row_source *rows, const column_profile *profiles, size_t column)
{
    const column_profile *values = &profiles[column];
    if (!profile_mostly(values, values->numbers) || profile_mostly(values, values->absolute))
        return false;
    return values->falls > 0 && (values->falls * 4 >= values->numbers ||
                                 roles_name_among(name_of(rows, column), "requesttime"));
}

static bool has_absolute_time(const column_chooser *chooser)
{
    for (size_t i = 0; i < profile_width(chooser->rows); i++)
        if (profile_mostly(&chooser->profiles[i], chooser->profiles[i].absolute) &&
            roles_match(name_of(chooser->rows, i), ROLE_TIME).grade)
            return true;
    return false;
}

/* nginx's request_time is how long a request took. Elsewhere that name says when it was made. */
static bool is_plausible_time(const column_chooser *chooser, size_t column)
{
    const column_profile *values = &chooser->profiles[column];
    if (!profile_mostly(values, values->times))
        return false;
    bool doubtful = columns_is_latency(chooser->rows, chooser->profiles, column) ||
                    roles_name_among(name_of(chooser->rows, column), "requesttime");
    return profile_mostly(values, values->absolute) || !doubtful || !has_absolute_time(chooser);
}

static bool is_plausible(const column_chooser *chooser, size_t column, column_role role)
{
    const column_profile *values = &chooser->profiles[column];
    text_span name = name_of(chooser->rows, column);
    switch (role) {
    case ROLE_ITEM:
        if (roles_name_among(name, "request httprequest"))
            return profile_mostly(values, values->requests + values->urls);
        return values->filled > 0 &&
               !(roles_name_among(name, "id") && profile_never_repeats(values));
    case ROLE_TIME:
        return is_plausible_time(chooser, column);
    case ROLE_CLIENT:
        return values->filled * 2 > values->rows;
    case ROLE_SIZE:
        return profile_mostly(values, values->numbers);
    case ROLE_OPERATION:
        return values->operations + values->methods + values->operation_phrases > 0;
    case ROLE_STATUS:
        return profile_mostly(values, values->statuses);
    case ROLE_SITE:
        return values->filled > 0 && !profile_mostly(values, values->numbers);
    default:
        return values->filled > 0 || role == ROLE_QUERY;
    }
}

static role_claim claim_of(const column_chooser *chooser, size_t column, column_role role)
{
    role_claim claim = {column, false, roles_match(name_of(chooser->rows, column), role)};
    if (!claim.name.grade)
        return claim;
    claim.plausible = is_plausible(chooser, column, role);
    bool needs_values = claim.name.grade == NAME_POSSIBLE || claim.name.nested;
    /* A column called "type" or "event" may be about something else. */
    bool false_operation = role == ROLE_OPERATION && claim.name.grade == NAME_WEAK &&
                           chooser->profiles[column].operations == 0;
    if ((needs_values && !claim.plausible) || false_operation)
        claim.name.grade = NAME_UNRELATED;
    return claim;
}

/* Positive if the first is the stronger, not counting the places of their names. */
static int compare_claims(const role_claim *one, const role_claim *other)
{
    if (one->plausible != other->plausible)
        return one->plausible - other->plausible;
    if (one->name.nested != other->name.nested)
        return other->name.nested - one->name.nested;
    return (int)one->name.grade - (int)other->name.grade;
}

/* The free column with the best claim, and in `rival` one whose claim is as good. */
static size_t best_column(const column_chooser *chooser, column_role role, size_t *rival)
{
    role_claim best = {.column = COLUMN_NONE};
    *rival = COLUMN_NONE;
    for (size_t i = 0; i < profile_width(chooser->rows); i++) {
        role_claim claim = claim_of(chooser, i, role);
        if (!claim.name.grade || columns_is_used(chooser->layout, i))
            continue;
        int order = best.column == COLUMN_NONE ? 1 : compare_claims(&claim, &best);
        if (order > 0)
            *rival = COLUMN_NONE;
        if (order == 0 && claim.name.grade > NAME_POSSIBLE && !claim.name.nested)
            *rival = claim.name.place < best.name.place ? best.column : i;
        if (order > 0 || (order == 0 && claim.name.place < best.name.place))
            best = claim;
    }
    return best.column;
}

static bool is_mapped(const column_chooser *chooser, column_role role)
{
    return chooser->rows->lines->reading->settings.columns[role].at != NULL;
}

/* A program's log often gives one thing in several forms, of which any will do. In a table that a
 * person made, two good names may well be two things. */
static bool choose_column(const column_chooser *chooser, column_role role)
{
    size_t rival;
    if (is_mapped(chooser, role))
        return true;
    size_t best = best_column(chooser, role, &rival);
    give_role(chooser->layout, role, best);
    if (rival == COLUMN_NONE || chooser->rows->format != TRACE_FORMAT_CSV)
        return true;
    return fail_as_ambiguous(chooser->rows, role, best < rival ? best : rival,
                             best < rival ? rival : best);
}

static const column_profile *values_of(const column_chooser *chooser, column_role role)
{
    static const column_profile nothing = {0};
    size_t column = columns_of(chooser->layout, role);
    return column == COLUMN_NONE ? &nothing : &chooser->profiles[column];
}

/* A date column serves as the time, if there is no other, or else gives a time of day its day. */
static void pair_date_with_time(const column_chooser *chooser)
{
    table_layout *layout = chooser->layout;
    const column_profile *times = values_of(chooser, ROLE_TIME);
    size_t time = columns_of(layout, ROLE_TIME), date = columns_of(layout, ROLE_DATE);
    if (date == COLUMN_NONE)
        return;
    bool is_clock = profile_mostly(times, times->clocks);
    if (time == COLUMN_NONE || (!is_clock && !is_mapped(chooser, ROLE_TIME) &&
                                columns_is_latency(chooser->rows, chooser->profiles, time)))
        give_role(layout, ROLE_TIME, date);
    if (!is_clock)
        give_role(layout, ROLE_DATE, COLUMN_NONE);
}

/* Any two of URLs, HTTP's statuses and HTTP's methods make a web log. GET and PUT alone are also a
 * key-value store's, so methods count only under that name. */
static bool is_web_log(const column_chooser *chooser)
{
    const table_layout *layout = chooser->layout;
    const column_profile *items = values_of(chooser, ROLE_ITEM);
    const column_profile *operations = values_of(chooser, ROLE_OPERATION);
    size_t operation = columns_of(layout, ROLE_OPERATION);
    bool has_status = columns_of(layout, ROLE_STATUS) != COLUMN_NONE;
    if (chooser->rows->format == TRACE_FORMAT_CLF || chooser->rows->format == TRACE_FORMAT_W3C)
        return true;
    if (is_mapped(chooser, ROLE_STATUS))
        return has_status;
    if (operation != COLUMN_NONE &&
        !profile_mostly(operations, operations->methods + operations->requests))
        return false;
    bool has_methods =
        layout->has_request_lines || roles_name_among(name_of(chooser->rows, operation),
                                                      "method csmethod requestmethod httpmethod "
                                                      "httprequestmethod clientrequestmethod verb");
    return profile_mostly(items, items->urls + items->requests) + has_status + has_methods >= 2;
}

/* Request lines need no name to be known. They give the item and the method, if nothing else does.
 */
static void find_request_lines(const column_chooser *chooser)
{
    table_layout *layout = chooser->layout;
    for (size_t i = 0; i < profile_width(chooser->rows) && !layout->has_request_lines; i++) {
        if (!profile_mostly(&chooser->profiles[i], chooser->profiles[i].requests))
            continue;
        if (!layout->roles[ROLE_ITEM].count && !is_mapped(chooser, ROLE_ITEM))
            give_role(layout, ROLE_ITEM, i);
        if (!columns_is_used(layout, i) && !layout->roles[ROLE_OPERATION].count &&
            !is_mapped(chooser, ROLE_OPERATION))
            give_role(layout, ROLE_OPERATION, i);
        layout->has_request_lines = columns_is_used(layout, i);
        layout->request_column = i;
    }
}

static void choose_web_roles(const column_chooser *chooser)
{
    table_layout *layout = chooser->layout;
    const column_profile *items = values_of(chooser, ROLE_ITEM);
    const column_profile *clients = values_of(chooser, ROLE_CLIENT);
    size_t rival;
    choose_column(chooser, ROLE_STATUS);
    layout->is_web_log = is_web_log(chooser);
    if (!layout->is_web_log)
        give_role(layout, ROLE_STATUS, COLUMN_NONE);
    /* Where the client has an address, a column called "host" is the server. */
    if (layout->is_web_log ||
        (profile_mostly(items, items->urls) && profile_mostly(clients, clients->addresses)))
        choose_column(chooser, ROLE_SITE);
    if (layout->is_web_log)
        choose_column(chooser, ROLE_QUERY);
    if (layout->is_web_log && is_mapped(chooser, ROLE_CLIENT))
        layout->direct_client = best_column(chooser, ROLE_CLIENT, &rival);
}

static void lay_out_clf(const column_chooser *chooser)
{
    static const struct {
        column_role role;
        size_t column;
    } fixed[] = {{ROLE_ITEM, CLF_REQUEST}, {ROLE_TIME, CLF_TIME},     {ROLE_CLIENT, CLF_HOST},
                 {ROLE_SIZE, CLF_BYTES},   {ROLE_STATUS, CLF_STATUS}, {ROLE_SITE, CLF_SITE}};
    table_layout *layout = chooser->layout;
    for (size_t i = 0; i < TRACE_COUNT(fixed); i++)
        if (!is_mapped(chooser, fixed[i].role))
            give_role(layout, fixed[i].role, fixed[i].column);
    layout->is_web_log = true;
    layout->request_column = CLF_REQUEST;
    layout->has_request_lines = keys_has_column(&layout->roles[ROLE_ITEM], CLF_REQUEST);
    layout->direct_client = CLF_HOST;
}

static bool fail_without_item(const column_chooser *chooser)
{
    trace_reading *reading = chooser->rows->lines->reading;
    for (size_t i = 0; chooser->rows->format == TRACE_FORMAT_JSON && i < chooser->rows->width; i++)
        if (roles_name_among(name_of(chooser->rows, i), "log message"))
            return reading_fail(
                reading,
                "no member names an item: say which does, as in --columns item=NAME; "
                "or, if \"%s\" holds the lines of a log, pipe it through jq -r .%s",
                rows_column_name(chooser->rows, i).text, rows_column_name(chooser->rows, i).text);
    return reading_fail(reading, "no header names an item column (item, key, url, id...): say "
                                 "which it is, as in --columns item=2,time=1");
}

bool columns_lay_out(const row_source *rows, const column_profile *profiles, table_layout *layout)
{
    column_chooser chooser = {rows, profiles, layout};
    *layout = (table_layout){.direct_client = COLUMN_NONE};
    /* The user's choices go first, so that no usual name claims one of their columns. */
    for (column_role role = 0; role < ROLE_COUNT; role++)
        if (!columns_find_mapped(rows, profiles, role, &layout->roles[role]))
            return false;
    if (rows->format == TRACE_FORMAT_CLF) {
        lay_out_clf(&chooser);
    } else {
        for (column_role role = 0; role <= ROLE_OPERATION; role++)
            if (!choose_column(&chooser, role))
                return false;
        pair_date_with_time(&chooser);
        find_request_lines(&chooser);
        choose_web_roles(&chooser);
    }
    return layout->roles[ROLE_ITEM].count > 0 || fail_without_item(&chooser);
}
