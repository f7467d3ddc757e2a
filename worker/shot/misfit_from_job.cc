#include "worker/shot/misfit_from_job.h"

#include <utility>

#include "common/base/error.h"
#include "common/evaluation/misfit_keys.h"
#include "fwi/v1/misfit.pb.h"

namespace fwi {

MisfitOptions MisfitFromJob(const v1::Misfit& keys) {
  if (const auto problems = CheckMisfitKeys(keys); !problems.empty()) {
    throw InputError("misfit.{} {}", problems.front().key, problems.front().problem);
  }
  MisfitOptions options;
  if (keys.has_type()) options.type = keys.type();
  for (const MisfitKey* key : options.row().keys()) {
    if (auto value = GivenValue(keys, *key)) options.values.emplace(key->name, *std::move(value));
  }
  return options;
}

}  // namespace fwi
