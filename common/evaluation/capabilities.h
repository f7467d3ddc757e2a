#pragma once

#include <string>
#include <vector>

// Pools and fwid may be of different releases. A pool gets only work that it computes to the same
// bytes as any other, so each thing that a pool learns to do, or does differently, has a name.

namespace fwi {

namespace v1 {
class Evaluation;
}

/// What this release's pools can do beyond those of the first.
std::vector<std::string> Capabilities();

/// Those of them that the evaluation relies on.
std::vector<std::string> NeedsOf(const v1::Evaluation& evaluation);

}  // namespace fwi
