/* The first INVITE of a recording session, and its repeats on other terms. */
#include "base/counters.h"
#include "base/random.h"
#include "recorder/recording.h"

enum {
    MAX_RETRIES = 4,
};

static invitation_handler on_response;

static void send_invite(struct session *session, uint32_t cseq)
{
    struct sip_peer *peer = session->peer;
    struct session_content message;
    TEXT_ON_STACK(to, URI_SIZE);
    TEXT_ON_STACK(from, URI_SIZE);

    write_uri(&to, peer, &peer->base.config->recorder->number,
              remote_host(peer, session->address).text);
    session_write_our_uri(session, local_host(peer).text, &from);
    session_start_request(session, METHOD_INVITE, &message);
    session_write_offer(session, &message);
    session->told = session_wanted(session);
    session->answer = (struct stream_list){0};

    struct packet *packed = content_pack(&message.content);
    struct request invite = {
        .method = METHOD_INVITE,
        .uri = span_of(to.start),
        .from = {span_of(from.start), span_of(session->tag)},
        .to = {.uri = span_of(to.start)},
        .call_id = span_of(session->sip_call_id),
        .cseq = cseq,
        .max_forwards = MAX_FORWARDS,
        .content = packed,
    };

    if (packed)
        session->invitation =
            invitation_send(peer, &session->user, session->address, &invite, on_response);
    mem_deref(packed);
    if (!session->invitation)
        session_fail(session, "cannot build the INVITE");
}

/* Nothing else bounds the wait after a provisional response. */
static void on_unanswered(void *owner)
{
    session_fail(owner, "our INVITE went unanswered");
}

void session_invite(struct session *session)
{
    uint64_t longest_wait =
        MAX(transaction_timeout(session->peer), session->peer->base.config->failover_after_ms);

    random_token(session->sip_call_id, sizeof session->sip_call_id);
    random_token(session->tag, sizeof session->tag);
    timer_start(&session->answer_deadline, longest_wait, on_unanswered, session);
    send_invite(session, 1);
}

static void note_answer(struct session *session, const struct message *response)
{
    struct stream_list answer;

    if (description_read_list(response, session->call.text, &answer) == SDP_FOUND)
        session->answer = answer;
}

static void on_success(struct session *session, struct fork *fork, const struct message *response)
{
    timer_stop(&session->answer_deadline);
    session->dialog = mem_ref(fork->dialog);
    session->invitation = mem_deref(session->invitation);
    note_answer(session, response);
    if (session->answer.count == 0) {
        session_fail(session, "its 200 has no usable answer");
        return;
    }
    count(COUNT_RECORDING_SESSIONS);
    log_info(session->call.text, "recorder %s has answered", session->peer->base.config->name);
    session->was_answered = true;
    session_note_abilities(session, response);
    session_timer_take_response(&session->session_timer, session->peer, response);
    session_restart_timer(session);
    session_start_probing(session);
    streams_take_answer(&session->streams, &session->answer);
    session_settle(session);
}

/* RFC 4028 7.3 and TS 103 389 8.4.2. Returns whether there are new terms to try. */
static bool change_terms(struct session *session, const struct message *response)
{
    if (response->status == 422)
        return session_timer_raise(&session->session_timer, session->peer, response);
    if ((response->status != 488 && response->status != 606) || session->streams.mixed_label)
        return false;
    feed_fall_back_to_mixed(session->feed, 1);
    return session_open_streams(session, session->streams.start);
}

static void on_failure(struct session *session, const struct message *response)
{
    uint32_t cseq = invitation_last_cseq(session->invitation) + 1;

    session->invitation = mem_deref(session->invitation);
    if (++session->invite_retries <= MAX_RETRIES && change_terms(session, response))
        send_invite(session, cseq);
    else
        session_fail(session, "it refused our INVITE with %u", response->status);
}

/* Silence is left to the heartbeat to judge: a recorder that is slow to take a new session must not
 * lose those that it has. */
static void on_response(void *owner, struct fork *fork, const struct message *response)
{
    struct session *session = owner;

    if (!response) {
        on_unanswered(session);
        return;
    }
    health_note_response(session->peer, session->address, response);
    if (response->status >= 300)
        on_failure(session, response);
    else if (response->status >= 200)
        on_success(session, fork, response);
    else
        note_answer(session, response);
}
