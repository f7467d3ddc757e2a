#include "common/formats/hdf5/foreign_hdf5.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <functional>
#include <span>

#include "common/base/error.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/hdf5/hdf5_handle.h"

namespace fwi {
namespace {

/// The CPU time after which the library is taken to be looping: so much, and more for a large file
/// or dataset. A slow disk takes none of it.
constexpr int kLeastCpuSeconds = 3;
constexpr std::int64_t kBytesInCpuSecond = 1 << 20;
/// The rest of a larger file is values, which cost nothing until they are read.
constexpr std::int64_t kMostMetadataBytes = 64 << 20;

/// What the child writes first. The elements of the answer follow, or the text of a refusal.
struct AnswerHeader {
  std::uint64_t refused = 0;
  std::uint64_t bytes = 0;
};

/// `transfer` is read or write. False when the other end has gone.
template <typename Transfer, typename Byte>
bool TransferAll(Transfer transfer, int pipe, std::span<Byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t done = TEMP_FAILURE_RETRY(transfer(pipe, bytes.data(), bytes.size()));
    if (done <= 0) return false;
    bytes = bytes.subspan(done);
  }
  return true;
}

[[noreturn]] void AnswerAndExit(int pipe, bool refused, std::span<const std::byte> bytes) {
  const AnswerHeader header{refused, bytes.size()};
  if (TransferAll(::write, pipe, std::as_bytes(std::span(&header, 1))))
    TransferAll(::write, pipe, bytes);
  ::_exit(0);
}

/// Makes the child die quietly: of a fault, of its time limit, or with its parent.
void BecomeExpendable(std::int64_t cpu_seconds) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::prctl(PR_SET_DUMPABLE, 0);
  ::close(STDERR_FILENO);
  sigset_t fatal;
  sigemptyset(&fatal);
  for (const int number : {SIGPROF, SIGSEGV, SIGBUS, SIGFPE, SIGABRT}) {
    std::signal(number, SIG_DFL);
    sigaddset(&fatal, number);
  }
  ::sigprocmask(SIG_UNBLOCK, &fatal, nullptr);
  const itimerval limit{.it_value = {.tv_sec = cpu_seconds}};
  ::setitimer(ITIMER_PROF, &limit, nullptr);
}

/// A copy of this process, with a pipe from it.
class Fork {
 public:
  Fork() {
#ifndef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION  // A fuzzer sees only its own process.
    // No other thread may be inside the library when it is copied.
    const auto lock = LockHdf5();
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) return;
    id_ = ::fork();
    pipe_ = ends[id_ == 0 ? 1 : 0];
    ::close(ends[id_ == 0 ? 0 : 1]);
#endif
  }
  ~Fork() {
    if (pipe_ >= 0) ::close(pipe_);
    if (id_ > 0) TEMP_FAILURE_RETRY(::waitpid(id_, nullptr, 0));
  }
  Fork(const Fork&) = delete;
  Fork& operator=(const Fork&) = delete;

  bool failed() const { return id_ < 0; }
  bool is_child() const { return id_ == 0; }
  int pipe() const { return pipe_; }

 private:
  pid_t id_ = -1;
  int pipe_ = -1;
};

/// Puts `question` to a reader in a child. `bytes` is the answer's size, if it may be large.
template <typename Element>
std::vector<Element> Ask(const InputFile& file,
                         const std::function<std::vector<Element>(const Hdf5Reader&)>& question,
                         std::int64_t bytes = 0) {
  const std::int64_t metadata = std::min(FileReader(file).size(), kMostMetadataBytes);
  const std::int64_t seconds = kLeastCpuSeconds + (metadata + bytes) / kBytesInCpuSecond;
  const Fork fork;
  // A node's limits may forbid another process, and sound files must still be read there.
  if (fork.failed()) return question(Hdf5Reader(file));
  if (fork.is_child()) {
    BecomeExpendable(seconds);
    try {
      const Hdf5Reader reader(file);
      const std::vector<Element> answer = question(reader);
      AnswerAndExit(fork.pipe(), false, std::as_bytes(std::span(answer)));
    } catch (const InputError& error) {
      AnswerAndExit(fork.pipe(), true,
                    std::as_bytes(std::span(error.what(), std::strlen(error.what()))));
    } catch (...) {
      ::_exit(1);
    }
  }
  const auto receive = [&](auto into) {
    if (TransferAll(::read, fork.pipe(), std::as_writable_bytes(into))) return;
    throw InputError(
        "{}: is damaged, or too large for this machine's memory: the HDF5 library did not survive "
        "reading it. Copy or write the file again.",
        file.name);
  };
  AnswerHeader header;
  receive(std::span(&header, 1));
  if (header.refused != 0) {
    std::string reason(header.bytes, '\0');
    receive(std::span(reason));
    throw InputError("{}", reason);
  }
  std::vector<Element> answer(header.bytes / sizeof(Element));
  receive(std::span(answer));
  return answer;
}

/// The same for a list of texts, none of which holds a null character.
std::vector<std::string> AskForTexts(
    const InputFile& file,
    const std::function<std::vector<std::string>(const Hdf5Reader&)>& question) {
  const std::vector<char> joined = Ask<char>(file, [&](const Hdf5Reader& reader) {
    std::vector<char> all;
    for (const std::string& text : question(reader))
      all.insert(all.end(), text.c_str(), text.c_str() + text.size() + 1);
    return all;
  });
  std::vector<std::string> texts;
  for (std::size_t at = 0; at < joined.size(); at += texts.back().size() + 1)
    texts.emplace_back(&joined[at]);
  return texts;
}

}  // namespace

std::vector<std::string> ForeignHdf5::Datasets() const {
  return AskForTexts(file_, [](const Hdf5Reader& reader) { return reader.Datasets(); });
}

bool ForeignHdf5::Has(const std::string& dataset) const {
  const auto one_if_there = [&](const Hdf5Reader& reader) {
    return std::vector<char>(reader.Has(dataset) ? 1 : 0);
  };
  return !Ask<char>(file_, one_if_there).empty();
}

std::vector<std::int64_t> ForeignHdf5::Shape(const std::string& dataset) const {
  return Ask<std::int64_t>(file_, [&](const Hdf5Reader& reader) { return reader.Shape(dataset); });
}

std::vector<float> ForeignHdf5::ReadFloats(const std::string& dataset) const {
  std::int64_t bytes = sizeof(float);
  for (const std::int64_t extent : Shape(dataset)) bytes *= extent;
  return Ask<float>(
      file_, [&](const Hdf5Reader& reader) { return reader.ReadFloats(dataset); }, bytes);
}

std::vector<double> ForeignHdf5::NumberAttribute(const std::string& object,
                                                 const std::string& name) const {
  return Ask<double>(
      file_, [&](const Hdf5Reader& reader) { return reader.NumberAttribute(object, name); });
}

std::optional<std::string> ForeignHdf5::TextAttribute(const std::string& object,
                                                      const std::string& name) const {
  const std::vector<std::string> texts = AskForTexts(file_, [&](const Hdf5Reader& reader) {
    const std::optional<std::string> text = reader.TextAttribute(object, name);
    return text ? std::vector{*text} : std::vector<std::string>();
  });
  return texts.empty() ? std::nullopt : std::optional(texts.front());
}

}  // namespace fwi
