#pragma once

#include <google/protobuf/repeated_field.h>

#include <string>
#include <string_view>
#include <vector>

// Each check throws a JobError for `key`. NaN fails all of them, and infinity unless stated.

namespace fwi {

using Numbers = google::protobuf::RepeatedField<double>;

void CheckFinite(std::string_view key, double value);
void CheckPositive(std::string_view key, double value);
void CheckNotNegative(std::string_view key, double value);
void CheckBetween(std::string_view key, double value, double low, double high);

/// An empty list, or [low, high] with 0 <= low < high. With `open`, low may be 0 and high infinite.
void CheckRange(std::string_view key, const Numbers& range, bool open);

/// An empty list, one value or one for each axis, none of them negative.
void CheckPerAxis(std::string_view key, const Numbers& values, int dimensions);

void CheckChoice(std::string_view key, const std::string& value,
                 const std::vector<std::string>& choices);

}  // namespace fwi
