/* The last headers and the body of an INFO, as a group call command. */
#include <stdlib.h>
#include <string.h>

#include "eirene/group.h"
#include "messages.h"
#include "sip/body.h"

static bool is_tone_time(unsigned milliseconds)
{
    return milliseconds == 0 ||
           (milliseconds >= GROUP_TONE_MIN_MS && milliseconds <= GROUP_TONE_MAX_MS);
}

static void check_command(struct pl part)
{
    uint8_t *body = script_octets(&(struct script){(const uint8_t *)part.p, part.l}, &part.l);
    struct group_command command;
    struct group_command again;
    TEXT_ON_STACK(written, 256);
    const char *fault = group_command_parse(&command, (char *)body, part.l);

    free(body);
    if (fault)
        return;
    CHECK(strspn(command.sequence.digits, "0123456789*#ABCD") == strlen(command.sequence.digits));
    CHECK(is_tone_time(command.tone_length_ms) && is_tone_time(command.tone_pause_ms));
    group_command_write(&command, &written);
    CHECK(!group_command_parse(&again, written.start, written.length));
    CHECK(again.action == command.action);
    CHECK(strcmp(again.sequence.digits, command.sequence.digits) == 0);
    CHECK(again.tone_length_ms == command.tone_length_ms);
    CHECK(again.tone_pause_ms == command.tone_pause_ms);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct message *message = request_ending_with((const char *)data, size);
    struct pl part;

    if (body_find(message, TYPE_TEXT, &part) == BODY_FOUND) {
        CHECK(lies_within(part.p, part.l, message->body.p, message->body.l));
        check_command(part);
    }
    mem_deref(message);
    return 0;
}
