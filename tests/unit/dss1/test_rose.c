/* The components of a Facility element. */
#include "dss1/rose.h"
#include "hex.h"

#define PARAMETERS "0A0102 0A0101 04050049000001"
#define REQUEST    "A115 020101 020119 300D" PARAMETERS
#define UNKNOWN    "A106 020107 02010F"

static struct rose_components components;

static const struct rose_component *decode(const char *hex)
{
    struct bytes bytes = from_hex(hex);
    uint8_t *copy = exact_copy(bytes.octets, bytes.length);

    components = (struct rose_components){0};
    rose_decode(copy, bytes.length, &components);
    free(copy);
    return &components.list[0];
}

static void is_written_as(struct rose_component component, const char *hex)
{
    uint8_t octets[64];
    size_t length = rose_encode(&component, octets, sizeof octets);

    assert_hex(octets, length, hex);
    while (length-- > 0)
        assert_int_equal(rose_encode(&component, octets, length), 0);
}

static void test_request_is_read_in_every_form_of_ber(void **state)
{
    static const char *const forms[] = {
        REQUEST,
        "A18117 020101 020119 3082000D" PARAMETERS,
        "A180 020101 020119 3080" PARAMETERS "0000 0000",
        "A118 020101 800105 020119 300D" PARAMETERS,
        "A180 020101 020119 3080" PARAMETERS "BF812080 0400 0000 0000 0000",
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(forms); i++) {
        const struct rose_component *request = decode(forms[i]);

        assert_ptr_equal(rose_find(&components, ROSE_INVOKE, ROSE_MLPP_CALL_REQUEST), request);
        assert_int_equal(request->precedence.level, 2);
        assert_int_equal(request->precedence.look_ahead, ROSE_LOOK_AHEAD_NOT_ALLOWED);
        assert_hex(request->precedence.domain, ROSE_DOMAIN_OCTETS, "0049000001");
        is_written_as(*request, REQUEST);
    }
}

static void test_preemption_result_error_and_reject_are_read(void **state)
{
    (void)state;
    assert_true(decode("A109 020102 02011A 0A0101")->kept_for_reuse);
    assert_false(decode("A109 020102 02011A 0A0102")->kept_for_reuse);
    assert_int_equal(decode("A20B 020101 3006 020119 0A0102")->status, ROSE_CALLEE_LACKS_MLPP);
    assert_int_equal(decode("A203 020101")->code, ROSE_NO_CODE);
    assert_int_equal(decode("A306 020101 02012C")->code, ROSE_UNAUTHORIZED_PRECEDENCE);
    assert_int_equal(decode("A406 020101 810101")->problem, ROSE_UNRECOGNIZED_OPERATION);
}

static void test_invoke_id_is_a_signed_number_in_the_fewest_octets(void **state)
{
    static const struct {
        int id;
        const char *result;
    } ids[] = {
        {127, "A203 02017F"},    {128, "A204 02020080"},   {-128, "A203 020180"},
        {-129, "A204 0202FF7F"}, {32767, "A204 02027FFF"}, {-32768, "A204 02028000"},
    };

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(ids); i++) {
        assert_int_equal(decode(ids[i].result)->invoke_id, ids[i].id);
        is_written_as(components.list[0], ids[i].result);
    }
    is_written_as((struct rose_component){ROSE_RESULT, 32768}, "");
}

static void is_rejected_with(const char *received, const char *reject)
{
    assert_int_equal(decode(received)->kind, ROSE_UNUSABLE);
    is_written_as(rose_reject(&components.list[0]), reject);
}

static void test_unusable_component_gets_the_reject_for_its_problem(void **state)
{
    (void)state;
    is_rejected_with(UNKNOWN, "A406 020107 810101");
    is_rejected_with("A108 020107 0603040001", "A406 020107 810101");
    is_rejected_with("A115 020101 020119 300D 0A0105 0A0101 04050049000001", "A406 020101 810102");
    is_rejected_with("A114 020101 020119 300C 0A0100 0A0101 040400490000", "A406 020101 810102");
    is_rejected_with("A106 020101 02011A", "A406 020101 810102");
    is_rejected_with("A20B 020101 3006 020119 0A0109", "A406 020101 820102");
    is_rejected_with("A103 020101", "A406 020101 800101");
    is_rejected_with("A300", "A405 0500 800101");
    is_rejected_with("A503 020101", "A405 0500 800100");
    is_rejected_with("A104 020101", "A405 0500 800102");
    is_rejected_with("A180 020101 3080 0000", "A405 0500 800102");
    is_rejected_with("A189 010000000000000003 020101", "A405 0500 800102");
}

static void test_damaged_reject_is_not_rejected(void **state)
{
    (void)state;
    decode("A403 020101 A405 0201");
    assert_int_equal(components.count, 0);
}

static void test_unknown_operations_do_not_crowd_out_the_precedence(void **state)
{
    (void)state;
    decode(UNKNOWN UNKNOWN UNKNOWN UNKNOWN UNKNOWN REQUEST UNKNOWN);
    assert_int_equal(components.count, ROSE_MAX_COMPONENTS);
    assert_non_null(rose_find(&components, ROSE_INVOKE, ROSE_MLPP_CALL_REQUEST));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_request_is_read_in_every_form_of_ber),
        cmocka_unit_test(test_preemption_result_error_and_reject_are_read),
        cmocka_unit_test(test_invoke_id_is_a_signed_number_in_the_fewest_octets),
        cmocka_unit_test(test_unusable_component_gets_the_reject_for_its_problem),
        cmocka_unit_test(test_damaged_reject_is_not_rejected),
        cmocka_unit_test(test_unknown_operations_do_not_crowd_out_the_precedence),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
