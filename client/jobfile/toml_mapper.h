#pragma once

#include <map>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace fwi {

/// Where each key was written: "job.toml:31". Tables of an array count from 1: "stage[2].band".
using KeyPlaces = std::map<std::string, std::string>;

/// Fills `message` from a TOML document whose keys are its field names. Throws InputError, with
/// `name` and the line, for bad syntax, a wrong type or an unknown key (suggesting the nearest).
KeyPlaces MapToml(std::string_view text, const std::string& name,
                  google::protobuf::Message& message);

/// Applies one "key=value", where the value is TOML or a bare string, and nothing removes the key.
/// "stage.band" reaches every table of the array, and "stage[2].band" one of them.
KeyPlaces ApplySetting(std::string_view setting, google::protobuf::Message& message);

}  // namespace fwi
