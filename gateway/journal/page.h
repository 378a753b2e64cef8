/* One page of the journal, being written or read. The same function describes a thing in both
 * directions, so the two cannot drift apart: each call below writes its value, or fills it in.
 *
 * A page is a JSON object. What is zero or empty is left out, what is absent reads as zero, and an
 * unknown key is passed over, so a release may add keys. It must never give an old key, or a number
 * of an enumeration, another meaning. A value of the wrong type or range damages the page, and
 * reads as zero. */
#pragma once

#include "base/address.h"
#include "base/text.h"

struct page;

/* How long ago a page was written. */
struct page_age {
    uint64_t ms;
    bool is_exact; /* by the monotonic clock; else by the wall clocks of two boots or machines */
};

typedef void page_handler(void *owner, struct page *page);

/* False if it does not fit. */
bool page_write(struct text *text, page_handler *describe, void *owner);
/* NULL for text that is no page, or one of a later format. page_free() allows NULL. */
struct page *page_read(const char *text, size_t length);
void page_free(struct page *page);

bool page_is_being_read(const struct page *page);
bool page_is_damaged(const struct page *page);
/* For a reader that finds values which do not go together. */
void page_damage(struct page *page);
struct page_age page_age(const struct page *page);

/* Each that returns true is followed by page_leave(). Writing always does; reading does if there
 * is such a part or list, or a further item. */
bool page_enter(struct page *page, const char *key);
bool page_enter_list(struct page *page, const char *key);
bool page_enter_item(struct page *page);
void page_leave(struct page *page);

/* Returns the value, as written or as read. */
int64_t page_integer(struct page *page, const char *key, int64_t value, int64_t least,
                     int64_t most);
/* For a field of any integer, boolean or enumerated type. */
#define PAGE_FIELD(page, key, field, most)                                                         \
    ((field) = (__typeof__(field))page_integer(page, key, (int64_t)(field), 0, most))

/* One that has perhaps gone on counting since, such as a CSeq. It is read as a value that it cannot
 * have reached, and stays under 2^31. */
void page_counter(struct page *page, const char *key, uint32_t *counter);
/* A past time of host_now(), or 0 for never. After a boot it may wrap: use only its distance. */
void page_moment(struct page *page, const char *key, uint64_t *moment);
/* Without control characters. */
void page_text(struct page *page, const char *key, char *text, size_t size);
void page_octets(struct page *page, const char *key, uint8_t *octets, size_t count);
void page_address(struct page *page, const char *key, struct address *address);

/* What these two read is terminated, and lent until page_free(). A string has no control
 * characters, and NULL is written as an empty one. */
void page_string(struct page *page, const char *key, const char **string);
void page_bytes(struct page *page, const char *key, const char **bytes, size_t *length);
