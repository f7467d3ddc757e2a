#include "server/store/job_archive.h"

#include <algorithm>
#include <set>

#include "common/base/error.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/formats/models/model_writer.h"
#include "common/rpc/content_hash.h"
#include "server/store/database.h"

namespace fwi {
namespace {

/// A checkpoint whose arrays are all small still has the first layout.
constexpr int kLayoutWithoutOwnFiles = 1;
constexpr int kLayoutVersion = 2;
constexpr const char* kCheckpoints = "checkpoints";
constexpr const char* kModels = "models";

/// Lost or altered bytes, as opposed to a file system that fails to answer for now.
struct Damage : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::filesystem::path NumberedFile(const char* folder, int number) {
  return std::filesystem::path(folder) / fmt::format("{}.h5", number);
}

/// Comes before HDF5 opens the file, since the library can crash on damaged ones.
void VerifyFile(const std::filesystem::path& path, const std::string& sha256) {
  if (!std::filesystem::exists(path)) throw Damage(path.string() + " is missing");
  if (HashFile(path) != sha256) throw Damage(path.string() + " does not match its checksum");
}

void CheckLayout(const Hdf5Reader& file, const std::filesystem::path& path) {
  const std::vector<double> version = file.NumberAttribute("/", "layout_version");
  if (version.size() == 1 && version[0] <= kLayoutVersion) return;
  throw InputError(
      "{} has layout version {}, and this fwid knows only up to version {}. Resume "
      "the job with the newer release that wrote it.",
      path.string(), version.empty() ? 0 : version[0], kLayoutVersion);
}

}  // namespace

std::string ArrayHashes::Of(const SharedArray& array) {
  Expect(array != nullptr, "an array");
  std::erase_if(hashes_, [](const auto& entry) { return entry.first.expired(); });
  std::string& hash = hashes_[array];
  if (hash.empty()) hash = HashBytes(BytesOf(std::span(*array)));
  return hash;
}

JobArchive::JobArchive(Database& database, JobId job, std::filesystem::path folder,
                       StorageConfig retention)
    : database_(database), job_(job), folder_(std::move(folder)), retention_(retention) {}

JobArchive::Restored JobArchive::Restore() {
  std::vector<std::tuple<int, std::string, std::string>> kept;
  database_.Read([&](Sql& sql) {
    sql.Each(
        "SELECT checkpoint, record, sha256 FROM checkpoints WHERE job = ? ORDER BY 1 DESC",
        [&](SQLite::Statement& row) {
          kept.emplace_back(row.getColumn(0).getInt(), row.getColumn(1).getString(),
                            row.getColumn(2).getString());
        },
        job_);
  });
  Restored restored;
  for (const auto& [number, bytes, sha256] : kept) {
    try {
      restored.checkpoint = Load(number, bytes, sha256);
      restored.number = number;
      break;
    } catch (const Damage& damage) {
      restored.notes.push_back(fmt::format("Checkpoint {} is damaged: {}", number, damage.what()));
    }
  }
  if (!restored.checkpoint && !kept.empty() && std::get<0>(kept.back()) > 1) {
    throw InputError(
        "{}, and so are the {} kept before it. Restore {} from a backup and resume the "
        "job, or fetch its model and start a new job from that.",
        restored.notes[0], kept.size() - 1, (folder_ / kCheckpoints).string());
  }
  if (!restored.notes.empty()) RollBack(restored.number);
  return restored;
}

Checkpoint JobArchive::Load(int number, const std::string& bytes, const std::string& sha256) {
  v1::CheckpointRecord record;
  if (HashBytes(bytes) != sha256 || !record.ParseFromString(bytes)) {
    throw Damage("its record does not match its checksum");
  }
  std::string model;
  database_.Read([&](Sql& sql) {
    model = sql.Text("SELECT sha256 FROM models WHERE job = ? AND checkpoint = ?", job_, number);
  });
  if (!model.empty()) VerifyFile(folder_ / NumberedFile(kModels, number), model);

  // The first layout has large arrays in its HDF5 files too. They go to disk one by one.
  const Workspace workspace{.scratch = folder_ / "results"};
  std::map<std::string, PagedArray> by_hash;
  for (const auto& [file, file_sha256] : record.files()) {
    const std::filesystem::path path = folder_ / NumberedFile(kCheckpoints, file);
    VerifyFile(path, file_sha256);
    const Hdf5Reader reader(InputFile::At(path));
    CheckLayout(reader, path);
    for (const v1::CheckpointRecord::Array& array : record.arrays()) {
      if (array.file() != file || by_hash.contains(array.sha256())) continue;
      by_hash[array.sha256()] = workspace.Keep(reader.ReadFloats("/" + array.sha256()));
    }
  }
  Checkpoint checkpoint{.state = record.state()};
  OwnFiles own_files;
  for (const v1::CheckpointRecord::Array& array : record.arrays()) {
    PagedArray& values = checkpoint.arrays[array.name()];
    if (!array.has_own_file()) {
      values = array.file() == 0 ? Share({}) : by_hash.at(array.sha256());
      continue;
    }
    values = OpenLargeArray(array.own_file(), folder_ / kCheckpoints);
    if (!values) {
      throw Damage((folder_ / kCheckpoints / array.own_file().name()).string() +
                   " is missing or does not match its checksum");
    }
    own_files[values.identity()] = array.own_file();
  }
  latest_ = std::move(record);
  own_files_ = std::move(own_files);
  return checkpoint;
}

void JobArchive::RollBack(int number) {
  model_.reset();
  database_.Write([&](Sql& sql) {
    sql.Run("DELETE FROM checkpoints WHERE job = ? AND checkpoint > ?", job_, number);
    sql.Run("DELETE FROM models WHERE job = ? AND checkpoint > ?", job_, number);
    sql.Run("DELETE FROM history WHERE job = ? AND checkpoint > ?", job_, number);
    sql.Run("DELETE FROM draws WHERE job = ? AND checkpoint > ?", job_, number);
  });
}

JobArchive::Staged JobArchive::Stage(int number, const std::optional<Checkpoint>& checkpoint,
                                     const std::optional<SharedField>& model, const v1::Model& keys,
                                     std::span<const float> ground) {
  Staged staged{.number = number};
  if (model && model->values != model_.lock()) StageModel(*model, keys, ground, staged);
  if (checkpoint) StageArrays(*checkpoint, staged);
  return staged;
}

std::filesystem::path JobArchive::NewFile(const char* folder, int number) const {
  if (std::filesystem::create_directories(folder_ / folder)) SyncFolder(folder_);
  return folder_ / NumberedFile(folder, number);
}

void JobArchive::StageModel(const SharedField& model, const v1::Model& keys,
                            std::span<const float> ground, Staged& staged) const {
  const std::filesystem::path path = NewFile(kModels, staged.number);
  WriteModel({model.grid, CopyOf(model.values)}, path, ModelFormat::kHdf5, "vp", keys.frame(),
             ground, model.others);
  staged.model_sha256 = HashFile(path);
  staged.model = model.values;
}

void JobArchive::StageArrays(const Checkpoint& checkpoint, Staged& staged) {
  const int number = staged.number;
  v1::CheckpointRecord& record = staged.checkpoint.emplace();
  record.set_state(checkpoint.state);
  std::map<std::string, int> file_of;
  for (const auto& array : latest_.arrays()) file_of[array.sha256()] = array.file();
  std::optional<Hdf5Writer> writer;
  for (const auto& [name, values] : checkpoint.arrays) {
    v1::CheckpointRecord::Array& array = *record.add_arrays();
    array.set_name(name);
    if (values.file() || values.size() >= kSmallestPagedArray) {
      const auto [own, is_new] = staged.own_files.try_emplace(values.identity());
      const auto earlier = own_files_.find(values.identity());
      if (earlier != own_files_.end()) {
        own->second = earlier->second;
      } else if (is_new) {
        own->second = SaveLargeArray(
            values,
            NewFile(kCheckpoints, number).replace_filename(fmt::format("{}-{}.f32", number, name)));
      }
      *array.mutable_own_file() = own->second;
      continue;
    }
    array.set_sha256(hashes_.Of(values.memory()));
    if (values.size() == 0) continue;
    const auto [place, is_new] = file_of.emplace(array.sha256(), number);
    array.set_file(place->second);
    if (is_new) (writer ? *writer : writer.emplace()).Write("/" + array.sha256(), *values.memory());
    if (array.file() != number) {
      (*record.mutable_files())[array.file()] = latest_.files().at(array.file());
    }
  }
  // With own files there is always an HDF5 file: it tells the layout, and saving it syncs the
  // folder.
  if (!writer && staged.own_files.empty()) return;
  if (!writer) writer.emplace();
  writer->SetInteger("/", "layout_version",
                     staged.own_files.empty() ? kLayoutWithoutOwnFiles : kLayoutVersion);
  const std::filesystem::path path = NewFile(kCheckpoints, number);
  writer->Save(path);
  (*record.mutable_files())[number] = HashFile(path);
}

void JobArchive::Commit(const Staged& staged, const Transition& transition,
                        const v1::JobRecord& record, const std::vector<JobLogLine>& lines,
                        const std::function<void()>& recorded) {
  const int number = staged.number;
  const int oldest = staged.checkpoint ? number + 1 - retention_.checkpoints : number + 1;
  database_.WriteUnsynced([&](Sql& sql) {
    if (staged.checkpoint) {
      const Blob bytes{staged.checkpoint->SerializeAsString()};
      sql.Run("INSERT INTO checkpoints VALUES (?, ?, ?, ?)", job_, number, bytes,
              HashBytes(bytes.bytes));
    }
    sql.Run("DELETE FROM checkpoints WHERE job = ? AND checkpoint < ?", job_, oldest);
    if (!staged.model_sha256.empty()) {
      sql.Run("REPLACE INTO models VALUES (?, ?, ?, ?)", job_, number,
              record.progress().iteration(), staged.model_sha256);
    }
    ThinModels(sql, oldest);
    int position = 0;
    for (const v1::HistoryRow& row : transition.rows) {
      sql.Run("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?)", job_, number, position++,
              row.iteration(), row.misfit(), Blob{row.SerializeAsString()});
    }
    for (const v1::Draw& draw : transition.draws) {
      sql.Run("INSERT INTO draws VALUES (?, ?, ?, ?)", job_, number, draw.batch(),
              Blob{draw.SerializeAsString()});
    }
    JobStore::Save(sql, {record}, lines);
  });
  recorded();
  database_.Sync();
  latest_ = staged.checkpoint.value_or(v1::CheckpointRecord());
  own_files_ = staged.own_files;
  if (!staged.model_sha256.empty()) model_ = staged.model;
  DeleteUnusedFiles();
}

void JobArchive::ThinModels(Sql& sql, int oldest_checkpoint) const {
  // Models that a fall-back to a kept checkpoint could need are left alone.
  sql.Run(
      "DELETE FROM models WHERE job = ?1 AND checkpoint <= ?2 AND checkpoint NOT IN ("
      "SELECT max(checkpoint) FROM models WHERE job = ?1 AND checkpoint <= ?2 "
      "GROUP BY iteration)",
      job_, oldest_checkpoint);
  std::vector<int> iterations;
  sql.Each(
      "SELECT iteration FROM models WHERE job = ? AND checkpoint <= ? ORDER BY checkpoint",
      [&](SQLite::Statement& row) { iterations.push_back(row.getColumn(0).getInt()); }, job_,
      oldest_checkpoint);
  while (std::ssize(iterations) > retention_.models) {
    const auto dropped = iterations.begin() + LeastMissed(iterations);
    sql.Run("DELETE FROM models WHERE job = ? AND iteration = ?", job_, *dropped);
    iterations.erase(dropped);
  }
}

void JobArchive::DeleteUnusedFiles() const {
  std::set<std::filesystem::path> used;
  database_.Read([&](Sql& sql) {
    sql.Each(
        "SELECT record FROM checkpoints WHERE job = ?",
        [&](SQLite::Statement& row) {
          v1::CheckpointRecord record;
          // No job resumes from a damaged record, so its files may go.
          if (!record.ParseFromString(row.getColumn(0).getString())) return;
          for (const auto& file : record.files())
            used.insert(folder_ / NumberedFile(kCheckpoints, file.first));
          for (const auto& array : record.arrays())
            used.insert(folder_ / kCheckpoints / array.own_file().name());
        },
        job_);
    sql.Each(
        "SELECT checkpoint FROM models WHERE job = ?",
        [&](SQLite::Statement& row) {
          used.insert(folder_ / NumberedFile(kModels, row.getColumn(0).getInt()));
        },
        job_);
  });
  std::error_code ignored;  // What stays is tried again after the next checkpoint.
  for (const char* folder : {kCheckpoints, kModels}) {
    for (const auto& entry : std::filesystem::directory_iterator(folder_ / folder, ignored)) {
      if (!used.contains(entry.path())) std::filesystem::remove(entry.path(), ignored);
    }
  }
}

std::optional<JobArchive::Model> JobArchive::FindModel(std::optional<int> iteration) const {
  std::optional<Model> model;
  database_.Read([&](Sql& sql) {
    sql.Each(
        "SELECT iteration, checkpoint, sha256 FROM models WHERE job = ? AND (? OR iteration = ?) "
        "ORDER BY checkpoint DESC LIMIT 1",
        [&](SQLite::Statement& row) {
          model = {row.getColumn(0).getInt(), NumberedFile(kModels, row.getColumn(1).getInt()),
                   row.getColumn(2).getString()};
        },
        job_, iteration ? 0 : 1, iteration.value_or(0));
  });
  return model;
}

std::size_t LeastMissed(const std::vector<int>& iterations) {
  Expect(iterations.size() >= 3, "a model between the first and the last");
  const auto gap = [&](std::size_t i) { return iterations[i + 1] - iterations[i - 1]; };
  std::size_t best = 1;
  for (std::size_t i = 2; i + 1 < iterations.size(); ++i) {
    if (gap(i) < gap(best)) best = i;
  }
  return best;
}

}  // namespace fwi
