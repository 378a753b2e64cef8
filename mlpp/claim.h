/* What planning needs to know of a claim. Private to this folder. */
#pragma once

#include "mlpp.h"

unsigned mlpp_units_held(const struct mlpp_claim *claim, const struct mlpp_pool *pool);
