/* For a rig that is started without a journal. */
#include "stand_in.h"

UNREACHED(journal_load)
UNREACHED(journal_on_late_pages)
UNREACHED(journal_put)
UNREACHED(journal_remove)
