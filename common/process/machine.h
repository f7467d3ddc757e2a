#pragma once

#include <cstdint>
#include <string>

namespace fwi {

std::string HostName();

/// The CPUs that this process is allowed on.
int AllowedCpus();

/// The same, within any CPU quota of its control group.
int UsableCores();

/// The machine's memory, within the limits of its control groups and of a Slurm allocation.
std::uint64_t UsableMemory();

}  // namespace fwi
