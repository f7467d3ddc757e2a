#include "client/jobfile/toml_mapper.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/base/nearest_word.h"
#include "common/formats/text/decode.h"
#include "fwi/v1/job.pb.h"

namespace fwi {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::string Joined(const std::string& table, std::string_view key) {
  return table.empty() ? std::string(key) : fmt::format("{}.{}", table, key);
}

std::vector<std::string> KeysOf(const Descriptor& table) {
  std::vector<std::string> keys(table.field_count());
  for (int i = 0; i < table.field_count(); ++i) keys[i] = table.field(i)->name();
  return keys;
}

/// The headings of the tables of `root` that have a key of this name, if any.
std::string TableWithKey(const Descriptor& root, const std::string& key) {
  if (root.FindFieldByName(key) != nullptr) return "the top of the file, before any table";
  std::string headings;
  for (int i = 0; i < root.field_count(); ++i) {
    const FieldDescriptor& field = *root.field(i);
    if (field.message_type() != nullptr && field.message_type()->FindFieldByName(key) != nullptr) {
      if (!headings.empty()) headings += " or ";
      headings += fmt::format(fmt::runtime(field.is_repeated() ? "[[{}]]" : "[{}]"), field.name());
    }
  }
  return headings;
}

/// The parser recurses on brackets and on dotted keys, so depth is bounded before it runs.
void CheckNesting(std::string_view text, const std::string& name) {
  int line = 1;
  int depth = 0;
  int dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '#' || letter == '"' || letter == '\'') {
      // To the end of the comment or string; a multi-line string counts as plain text.
      while (at + 1 < text.size() && text[at + 1] != '\n') {
        if (letter != '#' && text[++at] == letter) break;
        if (letter == '#' || (letter == '"' && text[at] == '\\' && at + 1 < text.size())) ++at;
      }
    }
    line += letter == '\n' ? 1 : 0;
    depth += letter == '[' || letter == '{' ? 1 : 0;
    depth -= (letter == ']' || letter == '}') && depth > 0 ? 1 : 0;
    dots = letter == '\n' || letter == ',' || letter == '=' ? 0 : dots + (letter == '.' ? 1 : 0);
    if (std::max(depth, dots) > limits::kJobFileNesting) {
      throw InputError(
          "{}:{}: keys, tables or lists are nested more than {} deep. No key needs that.", name,
          line, limits::kJobFileNesting);
    }
  }
}

class Mapper {
 public:
  /// With `numbered`, a place is `origin` and a line; without, `origin` alone.
  Mapper(std::string origin, bool numbered, const Descriptor& root)
      : origin_(std::move(origin)), numbered_(numbered), root_(root) {}

  KeyPlaces places() const { return places_; }

  const FieldDescriptor& Find(const Descriptor& table, const std::string& name,
                              const std::string& table_key, const toml::node& at) const {
    if (const FieldDescriptor* field = table.FindFieldByName(name)) return *field;
    const std::string elsewhere = TableWithKey(root_, name);
    Fail(at, Snippet(Joined(table_key, name)),
         elsewhere.empty() ? "is not a known key. " + OfferChoices(name, KeysOf(table))
                           : fmt::format("is not a known key here. Move it to {}.", elsewhere));
  }

  void MapTable(const toml::table& table, Message& message, const std::string& key) {
    for (const auto& [name, node] : table) {
      const FieldDescriptor& field =
          Find(*message.GetDescriptor(), std::string(name.str()), key, node);
      MapField(node, message, field, Joined(key, name.str()));
    }
  }

  void MapField(const toml::node& node, Message& message, const FieldDescriptor& field,
                const std::string& key) {
    places_[key] = Place(node);
    message.GetReflection()->ClearField(&message, &field);
    const toml::array* list = field.is_repeated() ? node.as_array() : nullptr;
    const bool tables = field.is_repeated() && field.message_type() != nullptr;
    if (list == nullptr) {  // one value stands for a list of one
      MapValue(node, message, field, tables ? key + "[1]" : key);
      return;
    }
    if (list->empty()) {
      Fail(node, key, "is an empty list. Remove it; to lift an inherited range, write [0, inf].");
    }
    int number = 0;
    for (const toml::node& element : *list) {
      MapValue(element, message, field, tables ? fmt::format("{}[{}]", key, ++number) : key);
    }
  }

 private:
  std::string Place(const toml::node& node) const {
    return numbered_ ? fmt::format("{}:{}", origin_, node.source().begin.line) : origin_;
  }

  [[noreturn]] void Fail(const toml::node& at, const std::string& key,
                         std::string_view problem) const {
    throw InputError("{}: {} {}", Place(at), key, problem);
  }

  double Number(const toml::node& node, const std::string& key) const {
    if (const auto* integer = node.as_integer()) return static_cast<double>(integer->get());
    if (const auto* real = node.as_floating_point()) return real->get();
    Fail(node, key,
         node.is_string() ? "must be a number. Write it without quotes or units."
                          : "must be a number.");
  }

  template <typename Integer>
  Integer Whole(const toml::node& node, const std::string& key) const {
    const double number = Number(node, key);
    if (number != std::floor(number))
      Fail(node, key, fmt::format("= {} must be a whole number.", number));
    const std::optional<Integer> value = node.is_integer() ? node.value<Integer>()
                                         : std::abs(number) < 2e9
                                             ? std::optional<Integer>(static_cast<Integer>(number))
                                             : std::nullopt;
    if (!value) Fail(node, key, fmt::format("= {} is too large.", number));
    return *value;
  }

  void MapValue(const toml::node& node, Message& message, const FieldDescriptor& field,
                const std::string& key) {
    using google::protobuf::Reflection;
    const Reflection& write = *message.GetReflection();
    const auto put = [&](auto add, auto set, auto value) {
      (write.*(field.is_repeated() ? add : set))(&message, &field, std::move(value));
    };
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_DOUBLE:
        return put(&Reflection::AddDouble, &Reflection::SetDouble, Number(node, key));
      case FieldDescriptor::CPPTYPE_INT32:
        return put(&Reflection::AddInt32, &Reflection::SetInt32, Whole<std::int32_t>(node, key));
      case FieldDescriptor::CPPTYPE_INT64:
        return put(&Reflection::AddInt64, &Reflection::SetInt64, Whole<std::int64_t>(node, key));
      case FieldDescriptor::CPPTYPE_BOOL:
        if (!node.is_boolean()) Fail(node, key, "must be true or false, without quotes.");
        return put(&Reflection::AddBool, &Reflection::SetBool, node.as_boolean()->get());
      case FieldDescriptor::CPPTYPE_STRING:
        if (!node.is_string()) Fail(node, key, "must be text. Put it in quotes.");
        // Not through `put`, since later versions of the library overload SetString.
        if (field.is_repeated()) return write.AddString(&message, &field, node.as_string()->get());
        return write.SetString(&message, &field, node.as_string()->get());
      default:
        Expect(field.message_type() != nullptr, "a field of a type that TOML has");
        places_[key] = Place(node);
        MapMessage(node,
                   field.is_repeated() ? *write.AddMessage(&message, &field)
                                       : *write.MutableMessage(&message, &field),
                   key);
    }
  }

  /// A table, or the short form that a few messages have.
  void MapMessage(const toml::node& node, Message& message, const std::string& key) {
    if (auto* parameter = dynamic_cast<v1::Parameter*>(&message)) {
      MapParameter(node, *parameter, key);
    } else if (auto* pair = dynamic_cast<v1::OffsetWeight*>(&message)) {
      const toml::array* two = node.as_array();
      if (two == nullptr || two->size() != 2)
        Fail(node, key, "must be [offset, weight], in a list of such pairs.");
      pair->set_offset(Number((*two)[0], key));
      pair->set_weight(Number((*two)[1], key));
    } else if (auto* misfit = dynamic_cast<v1::Misfit*>(&message);
               misfit != nullptr && node.is_string()) {
      misfit->set_type(node.as_string()->get());
    } else if (node.is_table()) {
      MapTable(*node.as_table(), message, key);
    } else {
      Fail(node, key,
           fmt::format("must be a table, with keys such as {}.",
                       message.GetDescriptor()->field(0)->name()));
    }
  }

  void MapParameter(const toml::node& node, v1::Parameter& parameter, const std::string& key) {
    if (node.is_number()) {
      parameter.set_value(Number(node, key));
    } else if (node.is_table()) {
      MapTable(*node.as_table(), *parameter.mutable_file(), key);
    } else if (!node.is_string()) {
      Fail(node, key, "must be a number, a path in quotes, or a table with a `file`.");
    } else if (const std::string& text = node.as_string()->get();
               text == "gardner" || text == "Gardner") {
      parameter.set_rule("gardner");
    } else if ((text == "survey" && key.ends_with("topography")) ||
               (text == "model" && key.ends_with("sea_floor"))) {
      parameter.set_rule(text);
    } else {
      parameter.mutable_file()->set_file(text);
    }
  }

  std::string origin_;
  bool numbered_;
  const Descriptor& root_;
  KeyPlaces places_;
};

/// Walks the dotted key of one --set down a message.
class Setter {
 public:
  Setter(std::string_view setting, const Descriptor& root)
      : origin_("--set " + Snippet(setting, 200)), mapper_(origin_, false, root) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string_view::npos) throw InputError("{}: write it as key=value.", origin_);
    text_ = Trimmed(setting.substr(equals + 1));
    CheckNesting(text_, origin_);
    // "stage[2].band" and "stage.2.band" are the same three steps.
    steps_.emplace_back();
    for (const char letter : Trimmed(setting.substr(0, equals))) {
      if (letter == '.' || letter == '[')
        steps_.emplace_back();
      else if (letter != ']')
        steps_.back() += letter;
    }
  }

  KeyPlaces places() const { return mapper_.places(); }

  void Descend(Message& message, std::size_t step, const std::string& table_key) {
    const FieldDescriptor& field =
        mapper_.Find(*message.GetDescriptor(), steps_[step], table_key, toml::table{});
    const std::string key = Joined(table_key, field.name());
    const auto& write = *message.GetReflection();
    if (++step == steps_.size()) return Assign(message, field, key);
    if (field.message_type() == nullptr)
      throw InputError("{}: {} has no keys below it.", origin_, key);
    if (!field.is_repeated()) {
      Message* table = write.MutableMessage(&message, &field);
      if (auto* parameter = dynamic_cast<v1::Parameter*>(table)) table = parameter->mutable_file();
      return Descend(*table, step, key);
    }
    if (write.FieldSize(message, &field) == 0) write.AddMessage(&message, &field);
    int first = 1;
    int last = write.FieldSize(message, &field);
    const std::string& word = steps_[step];
    if (int number = 0;
        std::from_chars(word.data(), word.data() + word.size(), number).ec == std::errc()) {
      if (number < 1 || number > last || ++step == steps_.size()) {
        throw InputError("{}: write {}[N].key=value, with N from 1 to {}.", origin_, key, last);
      }
      first = last = number;
    }
    for (int number = first; number <= last; ++number) {
      Descend(*write.MutableRepeatedMessage(&message, &field, number - 1), step,
              fmt::format("{}[{}]", key, number));
    }
  }

 private:
  static std::string Trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    return std::string(text.substr(0, text.find_last_not_of(' ') + 1));
  }

  void Assign(Message& message, const FieldDescriptor& field, const std::string& key) {
    // Of two keys that exclude each other, the one on the command line wins.
    static const std::map<std::string, std::vector<std::string>> kDisplaced{
        {"fwi.v1.Source.ricker", {"file"}},
        {"fwi.v1.Source.file", {"ricker"}},
        {"fwi.v1.Stage.smoothing", {"smoothing_wavelengths"}},
        {"fwi.v1.Stage.smoothing_wavelengths", {"smoothing"}}};
    const auto& write = *message.GetReflection();
    if (text_.empty()) return write.ClearField(&message, &field);
    if (const auto found = kDisplaced.find(std::string(field.full_name()));
        found != kDisplaced.end()) {
      for (const std::string& name : found->second) {
        write.ClearField(&message, message.GetDescriptor()->FindFieldByName(name));
      }
    }
    toml::table parsed;
    try {
      parsed = toml::parse("value = " + text_);
    } catch (const toml::parse_error&) {
      parsed.clear();  // a shell has taken the quotes: it is a bare string
    }
    const toml::node* value = parsed.size() == 1 ? parsed.get("value") : nullptr;
    const bool wants_text = field.cpp_type() == FieldDescriptor::CPPTYPE_STRING;
    const toml::value<std::string> bare(text_);
    const bool usable =
        value != nullptr && (!wants_text || value->is_string() || value->is_array());
    mapper_.MapField(usable ? *value : bare, message, field, key);
  }

  std::string origin_;
  Mapper mapper_;
  std::string text_;
  std::vector<std::string> steps_;
};

}  // namespace

KeyPlaces MapToml(std::string_view text, const std::string& name, Message& message) {
  CheckNesting(text, name);
  Mapper mapper(name, true, *message.GetDescriptor());
  try {
    mapper.MapTable(toml::parse(text), message, "");
  } catch (const toml::parse_error& error) {
    throw InputError(
        "{}:{}: this is not TOML at column {}: {}. Text needs quotes, numbers a decimal "
        "point rather than a comma, and paths / rather than \\.",
        name, error.source().begin.line, error.source().begin.column,
        Snippet(error.description(), 200));
  }
  return mapper.places();
}

KeyPlaces ApplySetting(std::string_view setting, Message& message) {
  Setter setter(setting, *message.GetDescriptor());
  setter.Descend(message, 0, "");
  return setter.places();
}

}  // namespace fwi
