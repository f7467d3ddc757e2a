#include "common/formats/geometry/geometry_table.h"

#include <cmath>
#include <map>
#include <utility>

#include "common/base/error.h"
#include "common/formats/text/table.h"

namespace fwi {
namespace {

enum GeometryColumn { kShot, kSx, kSy, kSz, kRx, kRy, kRz };

// x, y and z are the three columns from `first` on.
Point ReadPosition(const TableReader& table, int first) {
  Point position{};
  for (const int axis : {kX, kY, kZ}) {
    if (table.Has(first + axis)) position[axis] = table.Get(first + axis);
    if (std::abs(position[axis]) > 1e9) {
      table.Fail(fmt::format("a coordinate of {} m is not on Earth.", position[axis]));
    }
  }
  return position;
}

}  // namespace

Geometry ReadGeometryTable(const InputFile& file, GroupBy group_by,
                           const std::vector<bool>& left_out) {
  constexpr Quantity kLength = Quantity::kLength;
  TableReader table(
      file, {.columns = {{"shot shotid shotno shotnumber record ffid fldr", Quantity::kNone, false},
                         {"sx sourcex srcx shotx xs", kLength},
                         {"sy sourcey srcy shoty ys", kLength, false},
                         {"sz sourcez srcz shotz zs sdepth sourcedepth", kLength},
                         {"rx receiverx recx gx groupx xr", kLength},
                         {"ry receivery recy gy groupy yr", kLength, false},
                         {"rz receiverz recz gz groupz zr rdepth receiverdepth", kLength}},
             .layouts = {{kShot, kSx, kSz, kRx, kRz}, {kShot, kSx, kSy, kSz, kRx, kRy, kRz}}});
  if (table.Has(kSy) != table.Has(kRy)) {
    throw InputError("{}: has a column {} but no {}. Give both, or in 2D neither.", file.name,
                     table.Has(kSy) ? "sy" : "ry", table.Has(kSy) ? "ry" : "sy");
  }
  GeometryBuilder builder(group_by, /*keep_receivers=*/true);
  std::int64_t rows = 0;
  std::map<Point, std::int64_t> numbers;  // For shots that have none, in order of appearance.
  for (; table.Next(); ++rows) {
    if (rows < std::ssize(left_out) && left_out[rows]) continue;
    const Point source = ReadPosition(table, kSx);
    const std::int64_t shot = table.Has(kShot)
                                  ? table.GetInteger(kShot)
                                  : numbers.try_emplace(source, numbers.size() + 1).first->second;
    builder.Add(rows, shot, source, ReadPosition(table, kRx));
  }
  return std::move(builder).Finish(rows);
}

}  // namespace fwi
