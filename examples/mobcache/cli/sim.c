#include "cli/sim.h"

#include "cli/results.h"
#include "cli/sim_advice.h"
#include "cli/sim_policy_file.h"
#include "cli/workers.h"
#include "sim/capture.h"
#include "trace/escape.h"
#include "trace/quantity.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    EXIT_STALE = 1
};

static void refuse_both(const char *const *given, const char *one, const char *other)
{
    if (sweep_given(given, one) && sweep_given(given, other))
        usage_error("--%s does not go with --%s", one, other);
}

static void require(const char *const *given, const char *one, const char *needed)
{
    if (sweep_given(given, one) && !sweep_given(given, needed))
        usage_error("--%s needs --%s", one, needed);
}

static bool lists_name(const char *const *given, const char *list, const char *name)
{
    return sweep_given(given, list) && strstr(sweep_given(given, list), name);
}

/* An option that would have no effect is refused, not ignored. */
static void check_combination(const char *const *given)
{
    static const char *const synthetic_only[] = {"workload", "clients",        "items",  "warm-up",
                                                 "drain",    "query-interval", "zipf",   "drift",
                                                 "storm",    "watch",          "changes"};
    const char *workload = sweep_given(given, "workload");
    if (!workload && !sweep_given(given, "trace"))
        usage_error(
            "give --workload or --trace, such as --workload labels; try 'mobcache sim --help'");
    for (size_t i = 0; i < sizeof synthetic_only / sizeof *synthetic_only; i++)
        refuse_both(given, synthetic_only[i], "trace");
    refuse_both(given, "update-interval", "no-updates");
    refuse_both(given, "update-interval", "changes");
    refuse_both(given, "no-updates", "changes");
    refuse_both(given, "battery", "changes");
    require(given, "max-item-size", "trace");
    require(given, "outage-at", "outage-time");
    require(given, "fade", "loss");
    require(given, "gauge-step", "battery");
    require(given, "gauge-noise", "battery");
    bool custom = lists_name(given, "scheme", "custom") || lists_name(given, "predict", "custom");
    if (custom && !sweep_given(given, "policy"))
        usage_error("custom needs --policy FILE");
    if (!custom && sweep_given(given, "policy"))
        usage_error("--policy needs --scheme custom or --predict custom");
    if (workload && !strstr(workload, "yin") &&
        (sweep_given(given, "zipf") || sweep_given(given, "drift")))
        usage_error("--zipf and --drift need --workload yin");
    if (sweep_given(given, "watch") && !lists_name(given, "workload", "labels"))
        usage_error("--watch needs --workload labels");
    if (workload && sweep_given(given, "battery") && sweep_given(given, "duration"))
        fputs("mobcache: --duration is not used: the run lasts until the batteries are flat\n",
              stderr);
}

static void load_trace(const sim_request *request, const char *const *given, access_trace *trace)
{
    trace_messages messages;
    if (!trace_load(request->trace, &request->reading, trace, &messages))
        usage_error("%s", messages.error);
    trace_messages_print(&messages, stderr);
    if (trace->has_writes && sweep_given(given, "update-interval"))
        usage_error("--update-interval does not go with a trace that has writes of its own");
    if (!trace->has_times && sweep_given(given, "duration"))
        usage_error("--duration does not go with a trace that has no times");
}

/* The second line of a trace's summary counts accesses and clients, and after a semicolon any lines
 * that were passed over. This counts changes in place of the accesses and clients. */
static void summarise_changes(const access_trace *changes, trace_messages *messages)
{
    const trace_messages original = *messages;
    int first_line = (int)strcspn(original.summary, "\n");
    const char *passed_over = strchr(original.summary + first_line, ';');
    snprintf(messages->summary, sizeof messages->summary,
             "%.*s\n%zu change%s to %" PRIu32 " item%s, over %s%s", first_line, original.summary,
             changes->count, plural((double)changes->count), changes->items.count,
             plural(changes->items.count),
             quantity_seconds((double)changes->records[changes->count - 1].time_us / 1e6).text,
             passed_over ? passed_over : "");
}

static void load_changes(const sim_request *request, access_trace *changes)
{
    trace_messages messages;
    trace_options reading = request->reading;
    char quoted[256];
    reading.lists_changes = true;
    if (!trace_load(request->changes, &reading, changes, &messages))
        usage_error("%s", messages.error);
    if (!changes->has_times)
        usage_error("%s has no column of times, which --changes needs; name it with --columns, as "
                    "in item=2,time=1",
                    escape_into(quoted, sizeof quoted, request->changes));
    summarise_changes(changes, &messages);
    trace_messages_print(&messages, stderr);
}

static _Noreturn void fail_capture(const char *path)
{
    char quoted[256];
    usage_error("cannot write %s: %s", escape_into(quoted, sizeof quoted, path), strerror(errno));
}

static bool same_file(const char *one, const char *other)
{
    struct stat first, second;
    return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static FILE *open_capture(const sim_request *request, const sweep *plan)
{
    if (plan->count != 1)
        usage_error("--capture takes one run, not %zu", plan->count);
    if (request->trace && same_file(request->trace, request->capture))
        usage_error("--capture would overwrite the trace");
    if (request->changes && same_file(request->changes, request->capture))
        usage_error("--capture would overwrite the table of changes");
    FILE *out = fopen(request->capture, "wb");
    if (!out)
        fail_capture(request->capture);
    capture_begin(out);
    return out;
}

static int exit_status(const sweep *plan)
{
    double stale = 0;
    bool failed = false;
    for (size_t i = 0; i < plan->count; i++) {
        stale += plan->runs[i].results.stale_answers;
        failed |= plan->runs[i].results.error[0] != '\0';
    }
    if (stale == 0)
        return failed ? EXIT_USAGE : EXIT_SUCCESS;
    fprintf(stderr, "mobcache: %.0f %s stale\n", stale, stale == 1 ? "answer was" : "answers were");
    return EXIT_STALE;
}

/* Dies of the signal, so that a shell or make stops too. */
static _Noreturn void end_by_signal(int number, const results_printer *printer)
{
    if (number != SIGPIPE)
        fprintf(stderr, "mobcache: interrupted after %zu of %zu runs\n", printer->rows,
                printer->plan->count);
    raise(number);
    usage_error("cannot write the output: %s", strerror(EPIPE)); /* SIGPIPE may be ignored */
}

static int run_sweep(const sim_request *request, const char *const *given,
                     const access_trace *trace, const access_trace *changes)
{
    sweep plan = {.given = given, .trace_path = request->trace, .changes = changes};
    sweep_plan(&plan, trace, request->shard);
    sim_context context = {.trace = trace, .changes = changes};
    if (request->policy)
        context.custom = policy_file_load(request->policy);
    FILE *capture = context.capture = request->capture ? open_capture(request, &plan) : NULL;
    if (trace)
        advise_on_load(&plan, trace);
    if (changes)
        advise_on_changes(&plan);
    results_printer printer = {.plan = &plan, .format = (output_format)request->format};
    int stopped_by = workers_run(&plan, context, (size_t)request->jobs, &printer);
    results_finish(&printer);
    advise_on_lateness(&plan);
    if (stopped_by)
        end_by_signal(stopped_by, &printer);
    if (capture && (ferror(capture) || fclose(capture) != 0))
        fail_capture(request->capture);
    int status = exit_status(&plan);
    free(plan.runs);
    return status;
}

int sim_command(int argc, char **argv)
{
    if (options_want_help(argc, argv)) {
        sim_print_help();
        return EXIT_SUCCESS;
    }
    const char *given[SIM_MAX_OPTIONS] = {0};
    sim_request request = {0};
    options_scan(argc, argv, sim_options, given);
    for (size_t i = 0; i < sim_option_count; i++)
        if (given[i] && !sim_option_is_setting(&sim_options[i]))
            option_store(&sim_options[i], given[i], &request);
    sweep_check(given, request.shard);
    check_combination(given);

    access_trace table = {0};
    if (request.trace)
        load_trace(&request, given, &table);
    if (request.changes)
        load_changes(&request, &table);
    int status =
        run_sweep(&request, given, request.trace ? &table : NULL, request.changes ? &table : NULL);
    trace_free(&table);
    return status;
}
