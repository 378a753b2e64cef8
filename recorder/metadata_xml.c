/* The metadata as XML, in the order of the schema of RFC 7865 9. What that has no place for is in
 * a namespace of ours. */
#include <libxml/xmlwriter.h>
#include <stdio.h>
#include <string.h>

#include "base/printable.h"
#include "recorder/metadata.h"
#include "sip/fields.h"
#include "sip/uri.h"

#define RECORDING_NAMESPACE "urn:ietf:params:xml:ns:recording:1"
#define OUR_NAMESPACE       "urn:x-railgate:recording:1"

enum {
    ESCAPED_SIZE = 4 * URI_SIZE,
};

/* A failure is remembered, so that the whole is checked once. */
struct writer {
    xmlTextWriter *xml;
    bool failed;
    const struct metadata *metadata;
    const struct coverage *coverage;
    enum metadata_extent extent;
};

static void check(struct writer *writer, int result)
{
    writer->failed |= result < 0;
}

/* libxml2 escapes markup, but passes on the characters that XML 1.0 forbids. */
static const xmlChar *as_xml_characters(struct text *text, const char *value)
{
    text_add_printable(text, value, strlen(value));
    for (char *last = text->start; (last = strstr(last, "\xef\xbf")); last += 2) {
        if (last[2] == '\xbe' || last[2] == '\xbf')
            last[2] = '\xbd'; /* U+FFFE and U+FFFF become the replacement character */
    }
    return (const xmlChar *)text->start;
}

static void begin(struct writer *writer, const char *element)
{
    check(writer, xmlTextWriterStartElement(writer->xml, (const xmlChar *)element));
}

static void end(struct writer *writer)
{
    check(writer, xmlTextWriterEndElement(writer->xml));
}

static void attribute(struct writer *writer, const char *name, const char *value)
{
    TEXT_ON_STACK(clean, ESCAPED_SIZE);

    check(writer, xmlTextWriterWriteAttribute(writer->xml, (const xmlChar *)name,
                                              as_xml_characters(&clean, value)));
}

static void content(struct writer *writer, const char *value)
{
    TEXT_ON_STACK(clean, ESCAPED_SIZE);

    check(writer, xmlTextWriterWriteString(writer->xml, as_xml_characters(&clean, value)));
}

/* This and time_element() write nothing for what is not known. */
static void text_element(struct writer *writer, const char *name, const char *value)
{
    if (!value[0])
        return;
    begin(writer, name);
    content(writer, value);
    end(writer);
}

struct word {
    char text[UTC_TIME_SIZE];
};

static struct word time_word(int64_t time)
{
    struct word word;
    struct text text = text_in(word.text, sizeof word.text);

    if (time)
        text_add_utc_time(&text, time);
    return word;
}

static struct word number_word(size_t number)
{
    struct word word;

    snprintf(word.text, sizeof word.text, "%zu", number);
    return word;
}

static void time_element(struct writer *writer, const char *name, int64_t time)
{
    text_element(writer, name, time_word(time).text);
}

static void write_period(struct writer *writer, int64_t from, int64_t until)
{
    time_element(writer, "associate-time", from);
    time_element(writer, "disassociate-time", until);
}

static void write_event(struct writer *writer, const struct call_event *event)
{
    static const char *const elements[] = {
        [CALL_EVENT_HOLD] = "rg:hold",
        [CALL_EVENT_RESUME] = "rg:resume",
        [CALL_EVENT_COMMAND] = "rg:group-command",
        [CALL_EVENT_PRIORITY] = "rg:priority-change",
        [CALL_EVENT_GAP] = "rg:gap",
    };

    begin(writer, elements[event->kind]);
    attribute(writer, "time", time_word(event->at).text);
    if (event->until)
        attribute(writer, "until", time_word(event->until).text);
    if (event->participant.text[0])
        attribute(writer, "participant_id", event->participant.text);
    if (event->kind == CALL_EVENT_COMMAND)
        content(writer, group_action_name(event->value));
    else if (event->kind == CALL_EVENT_PRIORITY)
        content(writer, number_word(event->value).text);
    end(writer);
}

static void write_session(struct writer *writer)
{
    const struct metadata *metadata = writer->metadata;

    begin(writer, "session");
    attribute(writer, "session_id", metadata->session_id.text);
    if (metadata->cause) {
        begin(writer, "reason");
        attribute(writer, "cause", number_word(metadata->cause).text);
        attribute(writer, "protocol", "Q.850");
        content(writer, cause_name(metadata->cause) ? cause_name(metadata->cause) : "");
        end(writer);
    }
    time_element(writer, "start-time", metadata->started_at);
    time_element(writer, "stop-time", metadata->ended_at);
    text_element(writer, "rg:call", metadata->call.text);
    text_element(writer, "rg:priority", number_word(metadata->priority).text);
    text_element(writer, "rg:calling", metadata->calling.text);
    text_element(writer, "rg:called", metadata->called.text);
    text_element(writer, "rg:group-call", metadata->group_call ? "true" : "");
    time_element(writer, "rg:answer-time", metadata->answered_at);
    for (size_t i = 0; i < metadata->event_count && writer->extent == METADATA_WHOLE; i++)
        write_event(writer, &metadata->events[i]);
    if (metadata->omitted)
        text_element(writer, "rg:omitted", number_word(metadata->omitted).text);
    end(writer);
}

static void write_address_of_record(struct text *uri, const struct participant *participant)
{
    if (!participant->number.text[0]) {
        text_add(uri, "sip:anonymous@anonymous.invalid"); /* RFC 3323 4.1.1.3 */
        return;
    }
    text_add(uri, "sip:");
    uri_write_user(uri, &participant->number);
    text_format(uri, "@%s", participant->host);
}

static void write_participant(struct writer *writer, const struct participant *participant)
{
    TEXT_ON_STACK(uri, URI_SIZE);

    write_address_of_record(&uri, participant);
    begin(writer, "nameID");
    attribute(writer, "aor", uri.start);
    end(writer);
    text_element(writer, "rg:peer", participant->peer);
    text_element(writer, "rg:functional-number", participant->functional_number.text);
}

static void write_stream(struct writer *writer, unsigned stream, unsigned label)
{
    begin(writer, "stream");
    attribute(writer, "stream_id", writer->metadata->stream_ids[stream].text);
    attribute(writer, "session_id", writer->metadata->session_id.text);
    text_element(writer, "label", number_word(label).text);
    end(writer);
}

static void write_coverage(struct writer *writer)
{
    const struct coverage *coverage = writer->coverage;

    if (coverage->mixed_label)
        write_stream(writer, METADATA_MIX, coverage->mixed_label);
    for (unsigned track = 0; track < RECORDED_TRACKS && !coverage->mixed_label; track++)
        write_stream(writer, track, track + 1);
    for (size_t i = 0; i < coverage->span_count; i++) {
        const struct span *span = &coverage->spans[i];

        begin(writer, "sessionrecordingassoc");
        attribute(writer, "session_id", writer->metadata->session_id.text);
        write_period(writer, span->from, span->until ? span->until : writer->metadata->ended_at);
        end(writer);
    }
}

static void write_presence(struct writer *writer, const struct participant *participant)
{
    attribute(writer, "session_id", writer->metadata->session_id.text);
    write_period(writer, participant->joined_at, participant->left_at);
}

/* RFC 7865 6.8.1: a hold shows here. Of one who has left, it says where to find what was said. */
static void write_streams_of(struct writer *writer, const struct participant *participant)
{
    const struct unique_id *ids = writer->metadata->stream_ids;
    bool mixed = writer->coverage->mixed_label != 0;
    enum hold hold = participant->left_at ? HOLD_NONE : participant->hold;

    if (hold != HOLD_WITHOUT_AUDIO)
        text_element(writer, "send", ids[mixed ? METADATA_MIX : participant->track].text);
    if (hold == HOLD_NONE)
        text_element(writer, "recv", ids[mixed ? METADATA_MIX : 1 - participant->track].text);
    write_period(writer, participant->joined_at, participant->left_at);
}

static void write_for_each(struct writer *writer, const char *element,
                           void (*write)(struct writer *, const struct participant *))
{
    for (size_t i = 0; i < writer->metadata->participant_count; i++) {
        const struct participant *participant = &writer->metadata->participants[i];

        if (participant->left_at && writer->extent == METADATA_PRESENT)
            continue;
        begin(writer, element);
        attribute(writer, "participant_id", participant->id.text);
        write(writer, participant);
        end(writer);
    }
}

static void write_document(struct writer *writer)
{
    check(writer, xmlTextWriterSetIndent(writer->xml, 1));
    check(writer, xmlTextWriterStartDocument(writer->xml, NULL, "UTF-8", NULL));
    begin(writer, "recording");
    attribute(writer, "xmlns", RECORDING_NAMESPACE);
    attribute(writer, "xmlns:rg", OUR_NAMESPACE);
    text_element(writer, "datamode", "complete");
    write_session(writer);
    write_for_each(writer, "participant", write_participant);
    write_coverage(writer);
    write_for_each(writer, "participantsessionassoc", write_presence);
    write_for_each(writer, "participantstreamassoc", write_streams_of);
    check(writer, xmlTextWriterEndDocument(writer->xml));
}

char *metadata_xml(const struct metadata *metadata, const struct coverage *coverage,
                   enum metadata_extent extent)
{
    xmlBuffer *buffer = xmlBufferCreate();
    struct writer writer = {buffer ? xmlNewTextWriterMemory(buffer, 0) : NULL, false, metadata,
                            coverage, extent};
    char *xml = NULL;

    if (writer.xml) {
        write_document(&writer);
        xmlFreeTextWriter(writer.xml);
        if (!writer.failed && str_dup(&xml, (const char *)xmlBufferContent(buffer)) != 0)
            xml = NULL;
    }
    xmlBufferFree(buffer);
    return xml;
}
