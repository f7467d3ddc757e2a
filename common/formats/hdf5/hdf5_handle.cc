#include "common/formats/hdf5/hdf5_handle.h"

namespace fwi {

std::unique_lock<std::mutex> LockHdf5() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  // The library's own clean-up at exit would race with threads that are still running.
  static const herr_t once = H5dont_atexit();
  static_cast<void>(once);
  // A thread-safe build keeps this setting for each thread.
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  return lock;
}

std::string Hdf5Failure() {
  std::string cause;
  const auto keep_deepest = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_deepest, &cause);
  return cause.empty() ? "no reason given" : cause;
}

}  // namespace fwi
