/* An endpoint's checkpoint in a page of the journal. */
#pragma once

#include "journal/page.h"
#include "media/media.h"

/* Its keys go into the part that the caller has entered. */
void checkpoint_describe(struct page *page, struct media_checkpoint *checkpoint);
