#include "common/display/message_json.h"

#include <google/protobuf/message.h>

#include <cmath>
#include <vector>

#include "common/base/error.h"
#include "common/display/display.h"

namespace fwi {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::string JsonText(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : Printable(text)) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c == '\n' ? "\\n" : c == '\t' ? "\\t" : std::string(1, c);
  }
  return quoted + '"';
}

std::string JsonNumber(double value) {
  return std::isfinite(value) ? fmt::format("{}", value) : "null";
}

std::string Bracket(char open, const std::vector<std::string>& items, char close, int depth) {
  std::string text(1, open);
  for (const std::string& item : items) {
    text += (text.size() > 1 ? ",\n" : "\n") + std::string(2 * depth + 2, ' ') + item;
  }
  return text + (items.empty() ? "" : "\n" + std::string(2 * depth, ' ')) + close;
}

std::string JsonObject(std::initializer_list<const Message*> messages, int depth);

/// `index` is negative for a field that is not repeated.
std::string JsonValue(const Message& message, const FieldDescriptor* field, int index, int depth) {
  const auto& read = *message.GetReflection();
#define FWI_GET(Type) \
  (index < 0 ? read.Get##Type(message, field) : read.GetRepeated##Type(message, field, index))
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return std::to_string(FWI_GET(Int32));
    case FieldDescriptor::CPPTYPE_INT64:
      return std::to_string(FWI_GET(Int64));
    case FieldDescriptor::CPPTYPE_UINT32:
      return std::to_string(FWI_GET(UInt32));
    case FieldDescriptor::CPPTYPE_UINT64:
      return std::to_string(FWI_GET(UInt64));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return JsonNumber(FWI_GET(Double));
    case FieldDescriptor::CPPTYPE_FLOAT:
      return JsonNumber(FWI_GET(Float));
    case FieldDescriptor::CPPTYPE_BOOL:
      return FWI_GET(Bool) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return JsonText(FWI_GET(Enum)->name());
    case FieldDescriptor::CPPTYPE_STRING:
      return JsonText(FWI_GET(String));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return JsonObject({&FWI_GET(Message)}, depth);
  }
#undef FWI_GET
  return "null";
}

std::string JsonField(const Message& message, const FieldDescriptor* field, int depth) {
  const auto& read = *message.GetReflection();
  if (!field->is_repeated()) {
    const bool absent = field->containing_oneof() != nullptr && !read.HasField(message, field);
    return absent ? "null" : JsonValue(message, field, -1, depth);
  }
  std::vector<std::string> items(read.FieldSize(message, field));
  for (int i = 0; i < std::ssize(items); ++i) items[i] = JsonValue(message, field, i, depth + 1);
  return Bracket('[', items, ']', depth);
}

std::string JsonObject(std::initializer_list<const Message*> messages, int depth) {
  std::vector<std::string> members;
  for (const Message* message : messages) {
    for (int i = 0; i < message->GetDescriptor()->field_count(); ++i) {
      const FieldDescriptor* field = message->GetDescriptor()->field(i);
      members.push_back(JsonText(field->name()) + ": " + JsonField(*message, field, depth + 1));
    }
  }
  return Bracket('{', members, '}', depth);
}

}  // namespace

std::string ToJson(std::initializer_list<const Message*> messages) {
  return JsonObject(messages, 0) + '\n';
}

std::string FieldToJson(const Message& message, const std::string& field) {
  const FieldDescriptor* found = message.GetDescriptor()->FindFieldByName(field);
  Expect(found != nullptr, "a field of that name");
  return JsonField(message, found, 0) + '\n';
}

}  // namespace fwi
