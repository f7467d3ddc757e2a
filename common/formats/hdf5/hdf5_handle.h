#pragma once

#include <hdf5.h>

#include <mutex>
#include <string>
#include <utility>

namespace fwi {

/// Holds the lock that every call into HDF5 needs, and keeps the library from printing errors.
[[nodiscard]] std::unique_lock<std::mutex> LockHdf5();

/// What the library said about its latest failure.
std::string Hdf5Failure();

/// Owns an identifier of any kind; a negative one is the library's mark of failure.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id) : id_(id) {}
  Hdf5Handle(Hdf5Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Hdf5Handle& operator=(Hdf5Handle&&) = delete;
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  bool valid() const { return id_ >= 0; }
  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

}  // namespace fwi
