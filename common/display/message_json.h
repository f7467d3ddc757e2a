#pragma once

#include <initializer_list>
#include <string>

namespace google::protobuf {
class Message;
}

namespace fwi {

/// One JSON object with the fields of all `messages`, under their own names. Unlike protobuf's
/// printer it keeps zeros, writes 64-bit integers as numbers, and gives null for an absent
/// optional value or one that is not finite.
std::string ToJson(std::initializer_list<const google::protobuf::Message*> messages);

/// The JSON of one field alone, such as an array for a repeated one.
std::string FieldToJson(const google::protobuf::Message& message, const std::string& field);

}  // namespace fwi
