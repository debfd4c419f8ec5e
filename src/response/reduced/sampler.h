/* Grows a basis by samples of one family at a time. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_SAMPLER_H
#define RUE_RESPONSE_REDUCED_SAMPLER_H

#include "response/reduced/basis.h"
#include "response/reduced/family.h"

typedef struct rue_sampler rue_sampler;

/* The basis is borrowed. Whatever it returns, the caller destroys it. */
ruelle_status rue_sampler_create(rue_reduced_basis *basis, rue_sampler **sampler);

void rue_sampler_destroy(rue_sampler *sampler);

/* Brings the basis to the family's detail. Families with fewer kicks come first. */
ruelle_status rue_sample_family(rue_sampler *sampler, rue_family *family);

#endif
