#include "cli/workers.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const double quiet_s = 1, redraw_s = 0.2;

typedef struct {
    size_t total, done;
    double began_s, drawn_s; /* zero until it is first drawn */
    bool on_terminal;
} progress_line;

/* What a worker process writes to its pipe. The last message holds the results. */
typedef struct {
    bool final;
    double share_done;
    sim_results results;
} worker_message;

typedef struct {
    sweep_run *run;
    pid_t process;
    double share_done;
} worker;

typedef struct {
    worker *workers;
    struct pollfd *pipes;
    size_t active;
} worker_pool;

static double wall_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* `under_way` is the sum of the shares done of the unfinished runs. */
static void draw_progress(void *user, double under_way)
{
    progress_line *line = user;
    double now_s = wall_seconds();
    if (!line->on_terminal || now_s < line->began_s + quiet_s || now_s < line->drawn_s + redraw_s)
        return;
    line->drawn_s = now_s;
    fprintf(stderr, "\r%3.0f%% after %.0f s; %zu of %zu runs done\033[K",
            floor(100 * ((double)line->done + under_way) / (double)line->total),
            now_s - line->began_s, line->done, line->total);
}

/* A worker whose parent is gone stops here. */
static void send_message(int to, const worker_message *message)
{
    if (write(to, message, sizeof *message) != (ssize_t)sizeof *message)
        _exit(EXIT_USAGE);
}

static void send_progress(void *user, double share_done)
{
    send_message(*(int *)user, &(worker_message){.share_done = share_done});
}

static bool receive_message(int from, worker_message *message)
{
    for (size_t got = 0; got < sizeof *message;) {
        ssize_t more = read(from, (char *)message + got, sizeof *message - got);
        if (more == 0 || (more < 0 && errno != EINTR))
            return false;
        got += more > 0 ? (size_t)more : 0;
    }
    return true;
}

static void start_worker(worker_pool *pool, sweep_run *run, sim_context context)
{
    int ends[2];
    pid_t process = pipe(ends) == 0 ? fork() : -1;
    if (process < 0)
        usage_error("cannot start a worker: %s; lower --jobs", strerror(errno));
    if (process == 0) {
        close(ends[0]);
        for (size_t i = 0; i < pool->active; i++)
            close(pool->pipes[i].fd);
        worker_message message = {.final = true};
        context.progress = send_progress;
        context.user = &ends[1];
        sim_run(&run->settings, &context, &message.results);
        send_message(ends[1], &message);
        _exit(EXIT_SUCCESS);
    }
    close(ends[1]);
    pool->pipes[pool->active] = (struct pollfd){.fd = ends[0], .events = POLLIN};
    pool->workers[pool->active++] = (worker){.run = run, .process = process};
}

/* Returns whether the worker has ended. */
static bool hear_worker(worker_pool *pool, size_t index)
{
    worker *speaker = &pool->workers[index];
    worker_message message;
    if (!receive_message(pool->pipes[index].fd, &message))
        message = (worker_message){
            .final = true,
            .results.error = "a worker was killed; if memory ran out, lower --jobs or --clients"};
    speaker->share_done = message.share_done;
    if (!message.final)
        return false;
    speaker->run->results = message.results;
    close(pool->pipes[index].fd);
    waitpid(speaker->process, NULL, 0);
    *speaker = pool->workers[--pool->active];
    pool->pipes[index] = pool->pipes[pool->active];
    return true;
}

static void run_in_parallel(sweep *plan, sim_context context, size_t jobs, progress_line *line)
{
    worker_pool pool = {calloc(jobs, sizeof *pool.workers), calloc(jobs, sizeof *pool.pipes), 0};
    if (!pool.workers || !pool.pipes)
        usage_error("out of memory");
    for (size_t started = 0; line->done < plan->count;) {
        while (pool.active < jobs && started < plan->count)
            start_worker(&pool, &plan->runs[started++], context);
        if (poll(pool.pipes, pool.active, -1) < 0 && errno != EINTR)
            usage_error("cannot wait for the workers: %s", strerror(errno));
        double under_way = 0;
        for (size_t i = pool.active; i-- > 0;) {
            if (pool.pipes[i].revents && hear_worker(&pool, i))
                line->done++;
            else
                under_way += pool.workers[i].share_done;
        }
        draw_progress(line, under_way);
    }
    free(pool.workers);
    free(pool.pipes);
}

void workers_run(sweep *plan, sim_context context, size_t jobs)
{
    progress_line line = {
        .total = plan->count, .began_s = wall_seconds(), .on_terminal = isatty(STDERR_FILENO)};
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    if (jobs == 0)
        jobs = cores > 0 ? (size_t)cores : 1;
    if (jobs > 1 && plan->count > 1)
        run_in_parallel(plan, context, jobs, &line);
    context.progress = draw_progress;
    context.user = &line;
    for (; line.done < plan->count; line.done++) {
        sim_run(&plan->runs[line.done].settings, &context, &plan->runs[line.done].results);
        draw_progress(&line, 1);
    }
    if (line.drawn_s > 0)
        fputs("\r\033[K", stderr);
}
