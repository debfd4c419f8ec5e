/* The whole public API of Ruelle. context.h states the conventions that all of it follows. */
#ifndef RUELLE_RUELLE_H
#define RUELLE_RUELLE_H

#include <ruelle/access.h>
#include <ruelle/bootstrap.h>
#include <ruelle/cells.h>
#include <ruelle/checkpoint.h>
#include <ruelle/coarsen.h>
#include <ruelle/context.h>
#include <ruelle/correlation.h>
#include <ruelle/counts.h>
#include <ruelle/entries.h>
#include <ruelle/entropy.h>
#include <ruelle/evolution.h>
#include <ruelle/green.h>
#include <ruelle/harmonics.h>
#include <ruelle/inspect.h>
#include <ruelle/io.h>
#include <ruelle/map.h>
#include <ruelle/model.h>
#include <ruelle/modes.h>
#include <ruelle/passage.h>
#include <ruelle/perturbation.h>
#include <ruelle/plan.h>
#include <ruelle/prony.h>
#include <ruelle/reduced.h>
#include <ruelle/resample.h>
#include <ruelle/response.h>
#include <ruelle/simulate.h>
#include <ruelle/stream.h>
#include <ruelle/table.h>
#include <ruelle/timescales.h>
#include <ruelle/validate.h>
#include <ruelle/version.h>

#endif
