#include "server/store/state_directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>
#include <thread>

#include "common/base/clock.h"
#include "common/base/error.h"
#include "common/process/machine.h"

namespace fwi {
namespace {

/// An owner on another machine that has been silent for this long is dead.
constexpr double kOwnerSilenceSeconds = 60;
constexpr off_t kReserveBytes = 2 << 20;

void MakePrivateFolder(const std::filesystem::path& root) {
  std::error_code error;
  std::filesystem::create_directories(root, error);
  if (error)
    throw InputError("Cannot make the state directory {}: {}.", root.string(), error.message());
  struct stat facts{};
  if (stat(root.c_str(), &facts) != 0) ThrowErrno("Cannot examine " + root.string());
  if (facts.st_uid != geteuid() || (facts.st_mode & S_ISVTX) != 0) {
    throw InputError("{} is shared or another user's. Give fwid a state directory of its own.",
                     root.string());
  }
  std::filesystem::permissions(root, std::filesystem::perms::owner_all);
}

/// Waits a moment, for a server that is on its way out.
bool Lock(const Descriptor& file) {
  const double deadline = SteadyTime() + 2;
  while (flock(file.number(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return true;  // No locks on this mount: the record must do.
    if (SteadyTime() > deadline) return false;
    std::this_thread::sleep_for(Seconds(0.02));
  }
  return true;
}

}  // namespace

StateDirectory::StateDirectory(const std::filesystem::path& root) {
  MakePrivateFolder(root);
  root_ = std::filesystem::canonical(root);
  const std::filesystem::path record = root_ / "owner";
  lock_ = Descriptor(record, O_RDWR | O_CREAT);
  const bool locked = Lock(lock_);
  const std::string owner = ReadTail(record);
  const double silence = Seconds(std::filesystem::file_time_type::clock::now() -
                                 std::filesystem::last_write_time(record))
                             .count();
  const bool elsewhere = !owner.empty() && !owner.ends_with(" on " + HostName());
  if (!locked || (elsewhere && silence < kOwnerSilenceSeconds)) {
    throw InputError("The state directory {} is already in use by another fwid ({}). Stop it{}.",
                     root_.string(), owner,
                     locked ? ", or if it is dead, try again in a minute" : " first");
  }
  ReleaseReserve();  // Starting takes a little room.
  signature_ = fmt::format("process {} on {}", getpid(), HostName());
  if (ftruncate(lock_.number(), 0) != 0) ThrowErrno("Cannot write " + record.string());
  lock_.Write(0, signature_ + '\n');
  lock_.Sync();
}

StateDirectory::~StateDirectory() {
  if (RenewOwnership()) std::ignore = ftruncate(lock_.number(), 0);
}

std::filesystem::path StateDirectory::JobFolder(std::int64_t job) const {
  return root_ / "jobs" / std::to_string(job);
}

bool StateDirectory::RenewOwnership() const {
  const std::string owner = ReadTail(root_ / "owner");
  if (!owner.empty() && owner != signature_) return false;
  futimens(lock_.number(), nullptr);
  return true;
}

bool StateDirectory::HoldReserve() const {
  const Descriptor file(open((root_ / "reserve").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (file.number() >= 0 && posix_fallocate(file.number(), 0, kReserveBytes) == 0) return true;
  ReleaseReserve();
  return false;
}

void StateDirectory::ReleaseReserve() const { unlink((root_ / "reserve").c_str()); }

bool IsDiskFull(const std::exception& error) {
  const auto* failure = dynamic_cast<const std::system_error*>(&error);
  if (failure == nullptr) return false;
  const int code = failure->code().value();
  return code == ENOSPC || code == EDQUOT || code == EFBIG;
}

}  // namespace fwi
