/* Runs the campaign on every core until it has judged enough answers, or narrates one seed. */
#include "faults/campaign.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    HANG_SECONDS = 20 /* a seed takes milliseconds */
};

/* Shared with the parent, which names the seed if the worker crashes. */
typedef struct {
    pid_t process;
    uint64_t seed;
    campaign_tally tally;
} worker;

static int usage(void)
{
    fputs("usage: soak ANSWERS FIRST_SEED [WORKERS]\n       soak --replay SEED\n", stderr);
    return 2;
}

static bool parse(const char *text, uint64_t *number)
{
    char *end;
    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end;
}

static worker *share_workers(size_t count)
{
    size_t size = count * sizeof(worker);
    FILE *file = tmpfile();
    if (!file)
        return MAP_FAILED;
    void *shared = ftruncate(fileno(file), (off_t)size) == 0
                       ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0)
                       : MAP_FAILED;
    fclose(file);
    return shared;
}

static _Noreturn void work(worker *self, uint64_t stride, uint64_t answers)
{
    campaign_tally tally = {0};
    for (; tally.answers < answers; self->seed += stride) {
        alarm(HANG_SECONDS);
        campaign_run(self->seed, false, &tally);
    }
    self->tally = tally;
    exit(0);
}

/* Waits for them all. The first to fail stops the rest. */
static bool gather(worker *workers, size_t count)
{
    bool passed = true;
    int status;
    for (pid_t process; (process = wait(&status)) > 0;) {
        bool first_failure = passed && status != 0;
        for (worker *each = workers; each < workers + count; each++) {
            if (each->process == process) {
                each->process = 0;
                if (first_failure)
                    fprintf(stderr, "the campaign %s at seed %llu\n",
                            WIFSIGNALED(status) ? "crashed or hung" : "failed",
                            (unsigned long long)each->seed);
            } else if (first_failure && each->process > 0) {
                kill(each->process, SIGTERM);
            }
        }
        passed &= status == 0;
    }
    return passed;
}

static void print_totals(const worker *workers, size_t count)
{
    campaign_tally total = {0};
    for (const worker *each = workers; each < workers + count; each++) {
#define X(name) total.name += each->tally.name;
        TALLIES(X)
#undef X
    }
#define X(name) printf("%-24s %12llu\n", #name, (unsigned long long)total.name);
    TALLIES(X)
#undef X
    puts("no stale answer, and no query lost");
}

static int soak(uint64_t answers, uint64_t first_seed, size_t count)
{
    worker *workers = share_workers(count);
    if (workers == MAP_FAILED) {
        perror("soak");
        return 2;
    }
    size_t started = 0;
    for (; started < count; started++) {
        workers[started].seed = first_seed + started;
        pid_t process = fork();
        if (process == 0)
            work(&workers[started], count, answers / count + 1);
        if (process < 0) {
            perror("soak");
            break;
        }
        workers[started].process = process;
    }
    if (!gather(workers, started) || started < count)
        return 1;
    print_totals(workers, count);
    return 0;
}

int main(int argc, char **argv)
{
    uint64_t answers, seed, workers = (uint64_t)sysconf(_SC_NPROCESSORS_ONLN);
    if (argc < 3 || argc > 4 || !parse(argv[2], &seed))
        return usage();
    if (strcmp(argv[1], "--replay") == 0) {
        campaign_tally tally = {0};
        campaign_run(seed, true, &tally);
        return 0;
    }
    if (!parse(argv[1], &answers) || (argc == 4 && !parse(argv[3], &workers)) || !workers)
        return usage();
    return soak(answers, seed, (size_t)workers);
}
