#pragma once

#include "common/plot/figure.h"

namespace fwi {

namespace v1 {
class History;
}

/// The misfit over that at its stage's start. Each batch is a line of its own, since two batches
/// measure different shots. The history has at least one row.
Panel MisfitPanel(const v1::History& history);

/// For a job that names its true model.
Panel ModelErrorPanel(const v1::History& history);

}  // namespace fwi
