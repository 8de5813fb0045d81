/* The page is plain HTML with no script, and reloads itself. It lists only the worst devices, so
 * its size does not grow with the fleet. */
#include "gateway/devices/page.h"

#include "trace/escape.h"

#include <inttypes.h>
#include <string.h>

#define MAX_ROWS 200u

static const char head[] =
    "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n"
    "<meta name=viewport content='width=device-width, initial-scale=1'>\n"
    "<meta http-equiv=refresh content=15>\n<link rel=icon href=data:,>\n<style>\n"
    ":root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1c2330;\n"
    "  --faint: #5c6675; --line: #dfe3e9; --current: #17753f; --behind: #9a5b00;\n"
    "  --silent: #c0262d }\n"
    "@media (prefers-color-scheme: dark) { :root { --page: #14171c; --card: #1e232b;\n"
    "  --text: #e8ebf0; --faint: #9aa4b2; --line: #333b47; --current: #4cc582;\n"
    "  --behind: #f0b04a; --silent: #ff7b7f } }\n"
    "body { font: 15px/1.4 system-ui, sans-serif; background: var(--page); color: var(--text);\n"
    "  max-width: 62rem; margin: 1.5rem auto; padding: 0 1rem }\n"
    "h1 { font-size: 1.6rem; margin: 0 0 .7rem }\n"
    "a { color: inherit }\n"
    ".current { color: var(--current) } .behind { color: var(--behind) }\n"
    ".silent { color: var(--silent) } small, th, .faint { color: var(--faint) }\n"
    ".bar { display: flex; gap: 2px; height: .6rem }\n"
    ".bar i { background: currentColor; border-radius: 3px; min-width: 4px }\n"
    ".cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr));\n"
    "  gap: .7rem; margin: 1rem 0 }\n"
    ".cards > *, table { background: var(--card); border: 1px solid var(--line);\n"
    "  border-radius: 8px }\n"
    ".cards > * { padding: .6rem .9rem; text-decoration: none }\n"
    ".cards b { display: block; font-size: 1.8rem } .cards small { display: block }\n"
    "form { display: flex; gap: .5rem; margin-bottom: .7rem }\n"
    "input, button { font: inherit; padding: .35rem .7rem } input { flex: 1; min-width: 0 }\n"
    "table { width: 100%; border-spacing: 0; font-variant-numeric: tabular-nums }\n"
    "th, td { padding: .35rem .9rem; text-align: left; vertical-align: top }\n"
    "td { border-top: 1px solid var(--line); white-space: nowrap }\n"
    "td:last-child { white-space: normal; overflow-wrap: anywhere; width: 50% }\n"
    "td bdi { margin-right: .9rem } td.current, td.behind, td.silent, bdi.behind {\n"
    "  font-weight: 600 }\n"
    "</style>\n";

/* Control characters and invalid UTF-8 are shown as \xNN, and markup as itself. */
static void write_text(FILE *out, const char *text)
{
    char printable[4 * MAX_ERROR + 1];
    for (const char *at = escape_into(printable, sizeof printable, text); *at; at++) {
        if (strchr("<>&\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at, out);
    }
}

/* Returns the CSS class that colours the heading. */
static const char *verdict_class(const listing *all, const cell_figures *cell)
{
    if (!cell->is_on_air || all->in_state[FLEET_SILENT])
        return "silent";
    if (all->in_state[FLEET_BEHIND])
        return "behind";
    return all->count ? "current" : "faint";
}

static void write_verdict(FILE *out, const listing *all, const cell_figures *cell)
{
    size_t wrong = all->count - all->in_state[FLEET_CURRENT];
    char verdict[128];
    if (!cell->is_on_air)
        snprintf(verdict, sizeof verdict, "The gateway is not broadcasting; its log says why");
    else if (!all->count)
        snprintf(verdict, sizeof verdict, "No device has been heard or assigned yet");
    else if (wrong)
        snprintf(verdict, sizeof verdict, "%zu of %zu device%s %s behind or silent", wrong,
                 all->count, all->count == 1 ? "" : "s", wrong == 1 ? "is" : "are");
    else
        snprintf(verdict, sizeof verdict, "Every device shows its current values");
    fprintf(out, "<title>%s - mobcache</title>\n<h1 class=%s>%s</h1>\n<div class=bar>", verdict,
            verdict_class(all, cell), verdict);
    for (int state = FLEET_STATES; state--;)
        if (all->in_state[state])
            fprintf(out, "<i class=%s style='flex: %zu'></i>", fleet_state_name((fleet_state)state),
                    all->in_state[state]);
    fputs("</div>\n", out);
}

static void write_cards(FILE *out, const listing *all, const cell_figures *cell)
{
    static const char *const meanings[FLEET_STATES] = {[FLEET_SILENT] = "no sign of life",
                                                       [FLEET_BEHIND] = "change not confirmed",
                                                       [FLEET_CURRENT] = "all values confirmed"};
    fputs("<div class=cards>\n", out);
    for (int state = FLEET_STATES; state--;) {
        const char *name = fleet_state_name((fleet_state)state);
        fprintf(out, "<a href='?q=%s'><b id=%s class=%s>%zu</b>%s<small>%s</small></a>\n", name,
                name, all->in_state[state] ? name : "faint", all->in_state[state], name,
                meanings[state]);
    }
    fprintf(out, "<div><b id=air>%.2f%%</b>of the air in use<small>last hour",
            100 * cell->air_share);
    if (cell->duty_cycle > 0)
        fprintf(out, "; limit %g%%", 100 * cell->duty_cycle);
    char span[SHORT_TEXT_SIZE] = "none";
    if (cell->backlog)
        snprintf(span, sizeof span, "unknown");
    if (cell->backlog_s > 0)
        describe_span(span, cell->backlog_s < 1 ? 1 : cell->backlog_s);
    fprintf(out,
            "</small></div>\n<div><b id=backlog>%s</b>backlog<small>%" PRIu64
            " item%s to send</small></div>\n</div>\n",
            span, cell->backlog, cell->backlog == 1 ? "" : "s");
}

static bool is_found(const device_row *row, const char *search)
{
    char id[SHORT_TEXT_SIZE];
    snprintf(id, sizeof id, "%" PRIu64, row->device->id);
    bool found = !*search || !strcmp(search, id) || !strcmp(search, fleet_state_name(row->state));
    for (size_t i = 0; i < row->list->count && !found; i++)
        found = strstr(row->list->items[i].key, search);
    return found;
}

static void write_row(FILE *out, const listing *all, const device_row *row)
{
    const char *state = fleet_state_name(row->state);
    char text[SHORT_TEXT_SIZE];
    fprintf(out, "<tr><td>%" PRIu64 "<td class=%s>%s<td>%s<td>", row->device->id, state, state,
            describe_last_heard(text, all, row));
    write_text(out, describe_data(text, row));
    fputs("<td>", out);
    for (const assigned_item *item = row->list->items; item < row->list->items + row->list->count;
         item++) {
        bool is_proven = survey_proves_item(all->source, row->index, item->id);
        fputs(is_proven ? "<bdi>" : "<bdi class=behind>", out);
        write_text(out, item->key);
        fputs("</bdi> ", out);
    }
    if (row->list->fault || !row->list->count)
        fprintf(out, "<span class=faint>%s</span>",
                row->list->fault ? row->list->fault : "nothing assigned");
    fputc('\n', out);
}

void page_write(FILE *out, const listing *all, const cell_figures *cell, const char *search)
{
    fputs(head, out);
    write_verdict(out, all, cell);
    write_cards(out, all, cell);
    fputs("<form><input type=search name=q aria-label=Search "
          "placeholder='Find a device, a key or a state' value='",
          out);
    write_text(out, search);
    fputs("'><button>Find</button></form>\n<table>\n<thead><tr><th>Device<th>State<th>Last&nbsp;"
          "heard<th>Data<th>Keys (bold if not confirmed)\n<tbody>\n",
          out);
    size_t found = 0;
    for (const device_row *row = all->rows; row < all->rows + all->count; row++)
        if (is_found(row, search) && found++ < MAX_ROWS)
            write_row(out, all, row);
    fprintf(out,
            "</table>\n<p class=faint>Showing %zu of %zu, the worst first. All devices as "
            "<a href=devices.csv>CSV</a> or <a href=devices.json>JSON</a>; "
            "<a href=metrics>metrics</a>.\n",
            found < MAX_ROWS ? found : MAX_ROWS, found);
}

void page_write_error(FILE *out, const char *error)
{
    fputs(head, out);
    fputs("<title>The store cannot be read - mobcache</title>\n"
          "<h1 class=silent>The store cannot be read</h1>\n<p>",
          out);
    write_text(out, error);
    fputs("\n<p>Until it can, nothing is known of what the devices should show.\n", out);
}
