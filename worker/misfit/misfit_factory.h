#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

#include "common/evaluation/misfit_table.h"
#include "worker/misfit/misfit.h"

namespace fwi {

// Each row of kMisfits declares one overload of Make, which the misfit's own file defines:
//
//   std::unique_ptr<Misfit> Make(MisfitTag<RowNumber("l2")>, const MisfitOptions&, int threads)
//
// MakeMisfit calls them all. So a misfit without a row does not compile, and a row without a misfit
// does not link.

#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wnon-template-friend"  // An ordinary function is what is meant.
#endif
template <std::size_t kRow>
struct MisfitTag {
  friend std::unique_ptr<Misfit> Make(MisfitTag, const MisfitOptions& options, int threads);
};
#pragma GCC diagnostic pop

consteval std::size_t RowNumber(std::string_view type) {
  return FindMisfit(type) - kMisfits.data();
}

}  // namespace fwi
