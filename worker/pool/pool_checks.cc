#include "worker/pool/pool_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/display/display.h"
#include "common/rpc/site_check.h"

namespace fwi {
namespace {

/// Less than this holds only small 2D shots.
constexpr double kSmallRankBytes = 250e6;

v1::SiteCheck CheckMpi(const v1::PoolInfo& shape, const PoolLaunch& launch) {
  if (launch.separate_tasks > 1) {
    return MakeCheck(
        kCheckWarning, "MPI",
        fmt::format("The launcher's {} tasks on this node did not join one MPI job. Each is a pool "
                    "of its own, with 1/{} of the memory and its own copy of the model.",
                    launch.separate_tasks, launch.separate_tasks),
        "Give srun --mpi=pmix (Open MPI) or --mpi=pmi2 (MPICH), or use the mpirun of the MPI that "
        "fwi-worker was built with.");
  }
  return MakeCheck(
      kCheckOk, "MPI",
      launch.mpi.empty()
          ? "One rank, which needs no MPI."
          : fmt::format("{} on {}, with {}.", ShowCount(std::ssize(launch.node_of_rank), "rank"),
                        ShowCount(shape.nodes_size(), "node"), launch.mpi));
}

v1::SiteCheck CheckBinding(const v1::PoolInfo& shape, const PoolLaunch& launch) {
  const auto warn = [](const std::string& text) {
    return MakeCheck(kCheckWarning, "binding", text,
                     "Give mpirun --bind-to none, or srun --cpus-per-task, or start fewer ranks "
                     "or threads.");
  };
  const long threads = shape.threads();
  std::vector<RankCpus> of_node(shape.nodes_size());
  for (int rank = 0; rank < std::ssize(launch.cpus_of_rank); ++rank) {
    const RankCpus& cpus = launch.cpus_of_rank[rank];
    if (const long count = cpus.mask.count(); count < threads) {
      return warn(fmt::format("Rank {} has {} but is bound to {}.", rank,
                              ShowCount(threads, "thread"), ShowCount(count, "CPU")));
    }
    RankCpus& node = of_node[launch.node_of_rank[rank]];
    node.mask |= cpus.mask;
    node.quota = std::max(node.quota, cpus.quota);
  }
  for (int node = 0; node < shape.nodes_size(); ++node) {
    const int ranks = shape.nodes(node).ranks();
    const std::string load = fmt::format("A node runs {} with {} each", ShowCount(ranks, "rank"),
                                         ShowCount(threads, "thread"));
    if (const long count = of_node[node].mask.count(); count < ranks * threads) {
      return warn(fmt::format("{} on {}.", load, ShowCount(count, "CPU")));
    }
    if (std::ceil(of_node[node].quota) < static_cast<double>(ranks * threads)) {
      return MakeCheck(
          kCheckWarning, "binding",
          fmt::format("{} under a CPU quota of {:.3g} cores.", load, of_node[node].quota),
          "Raise the quota of the container or control group, or start fewer ranks or threads.");
    }
  }
  return MakeCheck(
      kCheckOk, "binding",
      fmt::format("Each rank has {}, and each thread a CPU.", ShowCount(threads, "thread")));
}

v1::SiteCheck CheckMemory(const v1::PoolInfo& shape) {
  const auto rank_bytes = [](const v1::PoolInfo::Node& node) {
    return static_cast<double>(node.memory_bytes()) / node.ranks();
  };
  if (std::ranges::any_of(shape.nodes(),
                          [](const auto& node) { return node.array_copies() > 1; })) {
    return MakeCheck(
        kCheckWarning, "memory",
        "The ranks of a node cannot map one another's memory, so each holds a copy of the model.",
        "Run them in one container and without `ulimit -f`.");
  }
  const v1::PoolInfo::Node& tightest = *std::ranges::min_element(shape.nodes(), {}, rank_bytes);
  const std::string text = fmt::format("{} on a node, or {} for each rank.",
                                       ShowBytes(static_cast<double>(tightest.memory_bytes())),
                                       ShowBytes(rank_bytes(tightest)));
  if (rank_bytes(tightest) >= kSmallRankBytes) return MakeCheck(kCheckOk, "memory", text);
  return MakeCheck(kCheckWarning, "memory", text,
                   "Ask for more with `slurm.memory_gb` or sbatch --mem. `fwictl check` shows what "
                   "a job needs.");
}

v1::SiteCheck CheckInstructionSet(const std::string& name) {
  constexpr const char* kTopic = "instruction set";
  if (name.find('+') != name.npos) {
    return MakeCheck(kCheckWarning, kTopic,
                     fmt::format("The nodes differ ({}), and so will their rounding.", name),
                     "Ask for one kind of node with sbatch --constraint.");
  }
  if (name == "sse4" || name == "scalar") {
    return MakeCheck(
        kCheckWarning, kTopic, fmt::format("{}, which is slow.", name),
        "Unset FWI_SIMD, choose nodes with AVX2, or let the virtual machine pass it on.");
  }
  return MakeCheck(kCheckOk, kTopic, name + ".");
}

}  // namespace

std::vector<v1::SiteCheck> CheckPool(const v1::PoolInfo& shape, const PoolLaunch& launch) {
  return {CheckMpi(shape, launch), CheckBinding(shape, launch), CheckMemory(shape),
          CheckInstructionSet(shape.instruction_set())};
}

}  // namespace fwi
