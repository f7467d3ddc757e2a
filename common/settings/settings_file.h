#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace fwi {

/// A small TOML file, read by dotted key. Every mistake is an InputError with file and line, and
/// none quotes a value, which may be a secret.
class SettingsFile {
 public:
  explicit SettingsFile(const std::filesystem::path& path);

  /// Each of these leaves `value` as it is when the key is absent.
  void Read(const std::string& key, std::string& value);
  void Read(const std::string& key, std::vector<std::string>& value);
  void Read(const std::string& key, int& value, int least);
  void Read(const std::string& key, double& value, double least);
  /// Paths are relative to the file.
  void Read(const std::string& key, std::filesystem::path& value);
  void Read(const std::string& key, std::vector<std::filesystem::path>& value);

  bool HasTable(const std::string& table) const;
  /// Without the table's name.
  std::vector<std::string> KeysOf(const std::string& table) const;

  /// Refuses any key that nothing has asked for, and lists those that were.
  void RefuseUnknownKeys() const;
  [[noreturn]] void Refuse(const std::string& key, std::string_view problem) const;

  struct Table {};
  struct Entry {
    std::variant<std::monostate, Table, double, std::string, std::vector<std::string>> value;
    unsigned line = 0;
  };

 private:
  template <typename Value>
  const Value* Find(const std::string& key, std::string_view expected);

  std::filesystem::path path_;
  std::map<std::string, Entry> entries_;
  std::vector<std::string> known_;
};

}  // namespace fwi
