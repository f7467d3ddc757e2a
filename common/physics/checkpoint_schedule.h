#pragma once

namespace fwi {

/// Binomial checkpointing (Griewank 1992). We hold the state at the start of `stretches` stretches
/// of time, want them last to first, and can save `free_slots` more states. Returns how many
/// stretches to advance before saving one; `stretches - 1` or more means that none is needed.
int StretchesToNextCheckpoint(int stretches, int free_slots);

/// How many stretches that schedule computes in all, the first pass included.
double StretchesComputed(int stretches, int slots);

}  // namespace fwi
