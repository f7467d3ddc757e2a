#include "client/example/recipe.h"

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

}  // namespace fwi
