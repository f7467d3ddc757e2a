#include "common/job/job_toml.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "fwi/v1/job.pb.h"

namespace fwi {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::vector<const FieldDescriptor*> SetFields(const Message& message) {
  std::vector<const FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);
  return fields;
}

std::string TomlString(const std::string& text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code < 0x20 || code == 0x7f) {
      quoted += fmt::format("\\u{:04x}", code);
      continue;
    }
    if (letter == '"' || letter == '\\') quoted += '\\';
    quoted += letter;
  }
  return quoted + '"';
}

/// The shortest text that reads back as the same double, and as a float rather than an integer.
std::string TomlFloat(double value) {
  const std::string text = fmt::format("{}", value);
  return text.find_first_of(".en") == std::string::npos ? text + ".0" : text;
}

std::string TomlValue(const Message& message, const FieldDescriptor* field);

std::string InlineMessage(const Message& message) {
  const std::vector<const FieldDescriptor*> fields = SetFields(message);
  if (const auto* pair = dynamic_cast<const v1::OffsetWeight*>(&message)) {
    return fmt::format("[{}, {}]", TomlFloat(pair->offset()), TomlFloat(pair->weight()));
  }
  const auto* file = dynamic_cast<const v1::ModelFile*>(&message);
  const bool bare = message.GetDescriptor() == v1::Parameter::descriptor() ||
                    (file != nullptr && file->has_file());
  if (bare && fields.size() == 1) return TomlValue(message, fields.front());
  std::vector<std::string> keys;
  keys.reserve(fields.size());
  for (const auto* field : fields)
    keys.push_back(fmt::format("{} = {}", field->name(), TomlValue(message, field)));
  return fmt::format("{{ {} }}", fmt::join(keys, ", "));
}

/// Element `i` of a list, or with a negative `i` the field's single value.
std::string TomlElement(const Message& message, const FieldDescriptor* field, int i) {
  const auto& read = *message.GetReflection();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return TomlFloat(i < 0 ? read.GetDouble(message, field)
                             : read.GetRepeatedDouble(message, field, i));
    case FieldDescriptor::CPPTYPE_INT32:
      return std::to_string(i < 0 ? read.GetInt32(message, field)
                                  : read.GetRepeatedInt32(message, field, i));
    case FieldDescriptor::CPPTYPE_INT64:
      return std::to_string(i < 0 ? read.GetInt64(message, field)
                                  : read.GetRepeatedInt64(message, field, i));
    case FieldDescriptor::CPPTYPE_BOOL:
      return read.GetBool(message, field) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_STRING:
      return TomlString(i < 0 ? read.GetString(message, field)
                              : read.GetRepeatedString(message, field, i));
    default:
      return InlineMessage(i < 0 ? read.GetMessage(message, field)
                                 : read.GetRepeatedMessage(message, field, i));
  }
}

std::string TomlValue(const Message& message, const FieldDescriptor* field) {
  if (!field->is_repeated()) return TomlElement(message, field, -1);
  std::vector<std::string> elements(message.GetReflection()->FieldSize(message, field));
  for (int i = 0; i < std::ssize(elements); ++i) elements[i] = TomlElement(message, field, i);
  return fmt::format("[{}]", fmt::join(elements, ", "));
}

std::string TomlTable(const std::string& header, const Message& message) {
  std::string text = "\n" + header + "\n";
  for (const auto* field : SetFields(message))
    text += fmt::format("{} = {}\n", field->name(), TomlValue(message, field));
  return text;
}

}  // namespace

std::string JobToToml(const v1::Job& job) {
  const auto& read = *v1::Job::GetReflection();
  std::string keys;
  std::string tables;
  for (const auto* field : SetFields(job)) {
    if (field->message_type() == nullptr) {
      keys += fmt::format("{} = {}\n", field->name(), TomlValue(job, field));
    } else if (!field->is_repeated()) {
      tables += TomlTable(fmt::format("[{}]", field->name()), read.GetMessage(job, field));
    } else {
      for (int i = 0; i < read.FieldSize(job, field); ++i) {
        tables +=
            TomlTable(fmt::format("[[{}]]", field->name()), read.GetRepeatedMessage(job, field, i));
      }
    }
  }
  return keys + tables;
}

}  // namespace fwi
