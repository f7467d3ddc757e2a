#include "common/process/machine.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <thread>

namespace fwi {
namespace {

/// The tightest limit in `file` of this process's control group and those above it. A second
/// number in the file divides the first. `controller` is empty for the unified hierarchy.
double GroupLimit(const std::string& controller, const std::string& file) {
  double limit = std::numeric_limits<double>::infinity();
  const std::string mark = ":" + controller + ":";
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t found = line.find(mark);
    if (found == std::string::npos) continue;
    const auto mount = std::filesystem::path("/sys/fs/cgroup") / controller;
    auto group = std::filesystem::path(line.substr(found + mark.size())).relative_path();
    for (;; group = group.parent_path()) {
      std::ifstream numbers(mount / group / file);
      double value = 0;
      double period = 0;
      if (numbers >> value) limit = std::min(limit, numbers >> period ? value / period : value);
      if (group.empty()) break;
    }
  }
  return limit;
}

double NumberVariable(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? 0 : std::strtod(text, nullptr);
}

}  // namespace

std::string HostName() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "localhost";
}

int AllowedCpus() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

int UsableCores() {
  return static_cast<int>(
      std::clamp<double>(std::ceil(GroupLimit("", "cpu.max")), 1, AllowedCpus()));
}

std::uint64_t UsableMemory() {
  double bytes =
      std::min({static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE),
                GroupLimit("", "memory.max"), GroupLimit("memory", "memory.limit_in_bytes")});
  for (const double mebibytes :
       {NumberVariable("SLURM_MEM_PER_NODE"),
        NumberVariable("SLURM_MEM_PER_CPU") * NumberVariable("SLURM_CPUS_ON_NODE")}) {
    if (mebibytes > 0) bytes = std::min(bytes, mebibytes * (1 << 20));
  }
  return static_cast<std::uint64_t>(bytes);
}

}  // namespace fwi
