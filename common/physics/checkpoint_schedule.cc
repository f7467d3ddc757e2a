#include "common/physics/checkpoint_schedule.h"

#include <algorithm>

namespace fwi {

// With s free slots and r repeats, C(s + 1 + r, r) stretches can be reversed. Find the least r that
// is enough. Leave after the checkpoint no more than s - 1 slots can reverse in r repeats, and
// before it no fewer than s slots can in r - 2.
int StretchesToNextCheckpoint(int stretches, int free_slots) {
  if (free_slots == 0) return stretches;
  double reach = 1;
  double reach_before = 0;
  double least_before = 0;
  double most_after = 1;
  for (int repeats = 1; reach < stretches; ++repeats) {
    least_before = reach_before;
    reach_before = reach;
    reach = reach * (free_slots + 1 + repeats) / repeats;
    most_after = most_after * (free_slots + repeats) / repeats;
  }
  return static_cast<int>(std::max({stretches - most_after, least_before, 1.0}));
}

double StretchesComputed(int stretches, int slots) {
  double computed = 0;
  while (stretches > 0) {
    const int advance = StretchesToNextCheckpoint(stretches, slots);
    if (advance >= stretches - 1) {
      computed += stretches--;
    } else {
      computed += advance + StretchesComputed(advance, slots);
      stretches -= advance;
      --slots;
    }
  }
  return computed;
}

}  // namespace fwi
