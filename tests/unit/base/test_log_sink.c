/* Lines that share a write stay whole, and those that are not written are counted. */
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cmocka.h>

#include "log_sink.h"

#define LINE "1970-01-01T00:00:00.000Z info call=a answered\n"

enum {
    LINE_LENGTH = sizeof LINE - 1,
    LINES_IN_A_WRITE = PIPE_BUF / LINE_LENGTH,
    LINES = 2 * LINES_IN_A_WRITE + 1,
};

/* Returns how many were refused. */
static uint64_t write_lines_to(int descriptor)
{
    const struct log_entry entry = {0, LOG_LEVEL_INFO, "a", "answered", sizeof "answered" - 1};
    struct log_sink sink = {0};
    int own_stderr = dup(STDERR_FILENO);

    dup2(descriptor, STDERR_FILENO);
    for (int i = 0; i < LINES; i++)
        log_sink_add(&sink, &entry);

    uint64_t refused = log_sink_finish(&sink);

    dup2(own_stderr, STDERR_FILENO);
    close(own_stderr);
    close(descriptor);
    return refused;
}

static void test_a_write_has_as_many_whole_lines_as_a_pipe_takes_at_once(void **state)
{
    static const size_t lines_by_write[] = {LINES_IN_A_WRITE, LINES_IN_A_WRITE, 1, 0};
    char written[2 * PIPE_BUF];
    int ends[2]; /* unlike a pipe, these keep each write apart */

    (void)state;
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    assert_int_equal(write_lines_to(ends[0]), 0);
    for (size_t i = 0; i < sizeof lines_by_write / sizeof *lines_by_write; i++) {
        assert_int_equal(read(ends[1], written, sizeof written), lines_by_write[i] * LINE_LENGTH);
        for (size_t line = 0; line < lines_by_write[i]; line++)
            assert_memory_equal(written + line * LINE_LENGTH, LINE, LINE_LENGTH);
    }
    close(ends[1]);
}

static void test_a_full_file_refuses_the_line_that_it_cuts_and_those_after(void **state)
{
    struct rlimit usual;

    (void)state;
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){3 * LINE_LENGTH - 1, usual.rlim_max});

    uint64_t refused = write_lines_to(memfd_create("log", 0));

    setrlimit(RLIMIT_FSIZE, &usual);
    assert_int_equal(refused, LINES - 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_write_has_as_many_whole_lines_as_a_pipe_takes_at_once),
        cmocka_unit_test(test_a_full_file_refuses_the_line_that_it_cuts_and_those_after),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
