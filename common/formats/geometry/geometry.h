#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/formats/geometry/ordinal_list.h"
#include "common/grid/grid.h"

namespace fwi {

/// What the traces of a gather share. By reciprocity, a receiver gather is modelled with its
/// receiver as the source, so from here on `source` and `receivers` name the swapped roles.
enum class GroupBy { kSource, kReceiver };

/// Where one gather lies, in the survey's coordinates, and which traces it is made of.
struct GatherEntry {
  /// The record or shot number; counted from 1 for receiver gathers and where the file has none.
  std::int64_t record = 0;
  Point source{};
  Box receiver_box;
  /// The convex hull of the receivers' x and y, which gives their exact box in any turned frame.
  std::vector<std::array<double, 2>> receiver_hull;
  double min_offset = Box::kFar;
  double max_offset = 0;
  /// Each trace's place in the survey, counted from 0 through all files or all rows of the table.
  OrdinalList ordinals;
  /// Each trace's receiver when a table gave it; empty when it is in the trace headers.
  std::vector<Point> receivers;
  /// Beside `receivers` in a receiver gather: the number of each trace's shot.
  std::vector<std::int64_t> shot_records;

  int traces() const { return ordinals.size(); }
};

/// The gathers of a survey, in the order in which they first appear.
struct Geometry {
  std::vector<GatherEntry> gathers;
  /// All traces in the files or rows in the table, even those that belong to no gather.
  std::int64_t traces = 0;
  GroupBy group_by = GroupBy::kSource;

  Box SourceBox() const;
  Box ReceiverBox() const;
  /// Of sources and receivers together.
  Box Bounds() const;
  double MaxOffset() const;
};

/// Says that a shot number has several source positions, and so several gathers; else empty.
std::string SplitShotWarning(const Geometry& geometry);

/// Sorts traces into gathers as they stream past. Traces share a gather when they share both the
/// record number and the source's position, so missing or repeated numbers do no harm.
class GeometryBuilder {
 public:
  GeometryBuilder(GroupBy group_by, bool keep_receivers);

  /// Traces of different `part`s never share a gather. Throws InputError beyond the limits.
  void Add(std::int64_t ordinal, std::int64_t record, const Point& source, const Point& receiver,
           int part = 0);
  Geometry Finish(std::int64_t traces) &&;

 private:
  struct Key {
    Point source{};
    std::int64_t record = 0;
    int part = 0;
    bool operator==(const Key&) const = default;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const noexcept;
  };

  GatherEntry& Find(const Key& key);

  Geometry geometry_;
  bool keep_receivers_;
  std::unordered_map<Key, int, Hash> numbers_;
  Key latest_key_;
  int latest_ = -1;
};

}  // namespace fwi
