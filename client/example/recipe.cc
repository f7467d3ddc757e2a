#include "client/example/recipe.h"

#include <fmt/core.h>

namespace fwi {

Field Sample(const Grid& grid, const std::function<double(const Point&)>& value) {
  Field field{grid, std::vector<float>(grid.size())};
  for (std::size_t index = 0; index < grid.size(); ++index) {
    const auto [x, y, z] = grid.Node(index);
    field.values[index] = static_cast<float>(
        value({grid.Coordinate(kX, x), grid.Coordinate(kY, y), grid.Coordinate(kZ, z)}));
  }
  return field;
}

std::string FixedSpread(const std::vector<Point>& sources, const std::vector<Point>& receivers) {
  std::string table = "shot,sx,sy,sz,rx,ry,rz\n";
  int shot = 0;
  for (const Point& source : sources) {
    ++shot;
    for (const Point& receiver : receivers) {
      table += fmt::format("{},{},{},{},{},{},{}\n", shot, source[kX], source[kY], source[kZ],
                           receiver[kX], receiver[kY], receiver[kZ]);
    }
  }
  return table;
}

}  // namespace fwi
