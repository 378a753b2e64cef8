/* The metadata's bounds and escapes, as an XML parser reads them back. */
#include <libxml/parser.h>
#include <libxml/xpath.h>
#include <stdio.h>
#include <string.h>

#include "clock.h"
#include "recorder/metadata.h"

#define NAMED(name) "//*[local-name()='" name "']"

static struct peer_config peer;
static struct recorded_party parties[2];
static const struct recorded_call call = {.id = {"c1"}, .parties = parties, .party_count = 2};
static struct metadata metadata;

static int start_call(void **state)
{
    (void)state;
    peer = (struct peer_config){.name = "nss", .domain = "nss.example"};
    parties[0] = (struct recorded_party){.id = 1, .peer = &peer, .number = {"100"}};
    parties[1] = (struct recorded_party){.id = 2, .peer = &peer, .number = {"200"}, .track = 1};
    metadata_init(&metadata, &call);
    metadata_update(&metadata, &call);
    return 0;
}

static int end_call(void **state)
{
    (void)state;
    metadata_free(&metadata);
    return 0;
}

static void assert_reads(enum metadata_extent extent, const char *path, const char *expected)
{
    char *xml = metadata_xml(&metadata, &(struct coverage){0}, extent);
    xmlDoc *document = xmlReadMemory(xml, (int)strlen(xml), NULL, NULL, XML_PARSE_NONET);

    assert_non_null(document);

    xmlXPathContext *context = xmlXPathNewContext(document);
    xmlXPathObject *found = xmlXPathEval((const xmlChar *)path, context);
    xmlChar *text = xmlXPathCastToString(found);

    assert_string_equal((const char *)text, expected);
    xmlFree(text);
    xmlXPathFreeObject(found);
    xmlXPathFreeContext(context);
    xmlFreeDoc(document);
    mem_deref(xml);
}

static void outside_text_stays_text(void **state)
{
    (void)state;
    parties[1].id = 3; /* a peer's name is taken when its party joins */
    peer.name = "Liège </peer> & \x01 \xff \xef\xbf\xbf";
    parties[0].number = (struct number){"a&b\"<"};
    metadata_update(&metadata, &call);
    assert_reads(METADATA_PRESENT, NAMED("peer"), "Liège </peer> & \\x01 \\xff \xef\xbf\xbd");
    assert_reads(METADATA_PRESENT, "(" NAMED("nameID") ")[1]/@aor", "sip:a&b%22%3C@nss.example");
}

static void an_update_without_news_changes_nothing(void **state)
{
    unsigned revision = metadata.revision;

    (void)state;
    metadata_update(&metadata, &call);
    assert_int_equal(metadata.revision, revision);
}

static void a_functional_number_that_comes_late_makes_nobody_new(void **state)
{
    (void)state;
    parties[0].functional_number = (struct number){"21234501"};
    metadata_update(&metadata, &call);
    assert_reads(METADATA_WHOLE, "count(" NAMED("participant") ")", "2");
    assert_reads(METADATA_WHOLE, NAMED("functional-number"), "21234501");
}

static void endless_transfers_push_out_only_those_who_have_left(void **state)
{
    (void)state;
    for (unsigned i = 1; i <= METADATA_MAX_PARTICIPANTS; i++) {
        snprintf(parties[1].number.text, sizeof parties[1].number.text, "%u", i);
        metadata_update(&metadata, &call);
    }
    assert_reads(METADATA_WHOLE, "count(" NAMED("participant") ")", "64");
    assert_reads(METADATA_WHOLE, NAMED("omitted"), "2");
    assert_reads(METADATA_WHOLE, NAMED("nameID") "/@aor", "sip:100@nss.example");
    assert_reads(METADATA_PRESENT, "count(" NAMED("participant") ")", "2");
}

static void endless_commands_push_out_the_oldest(void **state)
{
    (void)state;
    for (unsigned i = 0; i < METADATA_MAX_EVENTS; i++)
        metadata_note_command(&metadata, 2, GROUP_MUTE);
    metadata_note_command(&metadata, 2, GROUP_KILL);
    assert_reads(METADATA_WHOLE, "count(" NAMED("group-command") ")", "512");
    assert_reads(METADATA_WHOLE, NAMED("group-command") "[last()]", "kill");
    assert_reads(METADATA_WHOLE, NAMED("omitted"), "1");
    assert_reads(METADATA_PRESENT, "count(" NAMED("group-command") ")", "0");
}

#define IN_A_CALL(test) cmocka_unit_test_setup_teardown(test, start_call, end_call)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_A_CALL(outside_text_stays_text),
        IN_A_CALL(an_update_without_news_changes_nothing),
        IN_A_CALL(a_functional_number_that_comes_late_makes_nobody_new),
        IN_A_CALL(endless_transfers_push_out_only_those_who_have_left),
        IN_A_CALL(endless_commands_push_out_the_oldest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
