#include "common/settings/settings_file.h"

#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <fstream>

#include "common/base/error.h"

namespace fwi {
namespace {

void Flatten(const toml::table& table, const std::string& prefix,
             std::map<std::string, SettingsFile::Entry>& entries) {
  for (const auto& [name, node] : table) {
    const std::string key = prefix + std::string(name.str());
    SettingsFile::Entry& entry = entries[key];
    entry.line = node.source().begin.line;
    if (const toml::table* inner = node.as_table()) {
      entry.value = SettingsFile::Table{};
      Flatten(*inner, key + ".", entries);
    } else if (node.is_number()) {
      entry.value = node.value_or(std::nan(""));
    } else if (node.is_string()) {
      entry.value = node.as_string()->get();
    } else if (const toml::array* array = node.as_array()) {
      std::vector<std::string> texts;
      for (const toml::node& item : *array) {
        if (item.is_string()) texts.push_back(item.as_string()->get());
      }
      if (texts.size() == array->size()) entry.value = texts;
    }
  }
}

std::string TableOf(const std::string& key) { return key.substr(0, key.find('.') + 1); }

}  // namespace

SettingsFile::SettingsFile(const std::filesystem::path& path) : path_(path) {
  std::ifstream stream(path);
  if (!stream) throw InputError("Cannot read {}: {}.", path.string(), std::strerror(errno));
  if (std::filesystem::is_directory(path)) throw InputError("{} is a folder.", path.string());
  constexpr std::size_t kMostBytes = 1 << 20;
  std::string text(kMostBytes, '\0');
  text.resize(stream.read(text.data(), kMostBytes).gcount());
  if (!stream.eof()) throw InputError("{} is too large to be a settings file.", path.string());
  try {
    Flatten(toml::parse(text), "", entries_);
  } catch (const toml::parse_error& error) {
    throw InputError("{}:{}: this is not valid TOML, from column {}.", path.string(),
                     error.source().begin.line, error.source().begin.column);
  }
}

template <typename Value>
const Value* SettingsFile::Find(const std::string& key, std::string_view expected) {
  known_.push_back(key);
  const auto found = entries_.find(key);
  if (found == entries_.end()) return nullptr;
  const Value* value = std::get_if<Value>(&found->second.value);
  if (value == nullptr) Refuse(key, fmt::format("must be {}.", expected));
  return value;
}

void SettingsFile::Read(const std::string& key, std::string& value) {
  if (const auto* found = Find<std::string>(key, "text in quotes")) value = *found;
}

void SettingsFile::Read(const std::string& key, std::vector<std::string>& value) {
  if (const auto* found = Find<std::vector<std::string>>(key, "a list of texts")) value = *found;
}

void SettingsFile::Read(const std::string& key, double& value, double least) {
  const double* found = Find<double>(key, "a number");
  if (found == nullptr) return;
  if (!(*found >= least && *found <= 1e9)) {
    Refuse(key, fmt::format("must be from {} to 1e9.", least));
  }
  value = *found;
}

void SettingsFile::Read(const std::string& key, int& value, int least) {
  double number = value;
  Read(key, number, least);
  if (number != std::floor(number)) Refuse(key, "must be a whole number.");
  value = static_cast<int>(number);
}

void SettingsFile::Read(const std::string& key, std::filesystem::path& value) {
  std::string text;
  Read(key, text);
  if (!text.empty()) value = std::filesystem::absolute(path_).parent_path() / text;
}

void SettingsFile::Read(const std::string& key, std::vector<std::filesystem::path>& value) {
  std::vector<std::string> texts;
  Read(key, texts);
  for (const std::string& text : texts) {
    value.push_back(std::filesystem::absolute(path_).parent_path() / text);
  }
}

bool SettingsFile::HasTable(const std::string& table) const {
  const auto found = entries_.find(table);
  return found != entries_.end() && std::holds_alternative<Table>(found->second.value);
}

std::vector<std::string> SettingsFile::KeysOf(const std::string& table) const {
  std::vector<std::string> keys;
  for (const auto& [key, entry] : entries_) {
    if (TableOf(key) == table + "." && !HasTable(key)) keys.push_back(key.substr(table.size() + 1));
  }
  return keys;
}

void SettingsFile::RefuseUnknownKeys() const {
  for (const auto& [key, entry] : entries_) {
    if (HasTable(key) || std::ranges::count(known_, key) > 0) continue;
    std::string neighbours;
    std::string all;
    for (const std::string& known : known_) {
      all += (all.empty() ? "" : ", ") + known;
      if (TableOf(known) == TableOf(key)) neighbours += (neighbours.empty() ? "" : ", ") + known;
    }
    Refuse(key, fmt::format("is not a known key. Use {}.", neighbours.empty() ? all : neighbours));
  }
}

void SettingsFile::Refuse(const std::string& key, std::string_view problem) const {
  const auto found = entries_.find(key);
  const std::string line = found == entries_.end() ? "" : fmt::format(":{}", found->second.line);
  throw InputError("{}{}: {} {}", path_.string(), line, key, problem);
}

}  // namespace fwi
