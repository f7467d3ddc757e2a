#include "worker/pool/node_memory.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>

namespace fwi {

NodeMemory::NodeMemory(std::size_t values, bool shared) {
  if (shared && values > 0) {
    file_ = Descriptor(memfd_create("fwi-array", MFD_CLOEXEC));
    if (file_.number() < 0) ThrowErrno("Cannot make shared memory");
    // Taking the pages now turns a lack of them into an error, and not a signal later.
    if (TEMP_FAILURE_RETRY(fallocate(file_.number(), 0, 0, values * sizeof(float))) != 0) {
      ThrowErrno("Cannot get shared memory for the model");
    }
  }
  Map(values, PROT_READ | PROT_WRITE, shared ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS, file_);
}

NodeMemory::NodeMemory(const Address& address) {
  if (address.values == 0) return;
  const Descriptor file(fmt::format("/proc/{}/fd/{}", address.process, address.descriptor),
                        O_RDONLY | O_NONBLOCK | O_NOCTTY);
  if (file.Size() != address.values * sizeof(float)) {
    errno = ENOENT;
    ThrowErrno("Cannot find another rank's shared memory");
  }
  Map(address.values, PROT_READ, MAP_SHARED, file);
}

NodeMemory::~NodeMemory() {
  if (!values_.empty()) munmap(values_.data(), values_.size_bytes());
}

void NodeMemory::Map(std::size_t values, int protection, int flags, const Descriptor& file) {
  if (values == 0) return;
  void* first = mmap(nullptr, values * sizeof(float), protection, flags, file.number(), 0);
  if (first == MAP_FAILED) ThrowErrno("Cannot get memory for the model");
  values_ = {static_cast<float*>(first), values};
}

NodeMemory::Address NodeMemory::address() const {
  return {.process = getpid(), .descriptor = file_.number(), .values = values_.size()};
}

}  // namespace fwi
