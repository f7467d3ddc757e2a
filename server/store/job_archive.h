#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fwi/v1/store.pb.h"
#include "server/config/server_config.h"
#include "server/inversion/job_machine.h"
#include "server/store/job_store.h"
#include "server/store/large_arrays.h"

namespace fwi {

/// Hashes each array once while it lives.
class ArrayHashes {
 public:
  std::string Of(const SharedArray& array);

 private:
  std::map<SharedArray::weak_type, std::string, std::owner_less<>> hashes_;
};

/// One job's checkpoints and models, for one thread at a time.
///
/// Checkpoint N is a row, and the file checkpoints/N.h5 with just the arrays that checkpoint N - 1
/// did not have, of which a large one has a file of its own instead, checkpoints/N-name.f32; a
/// model is models/N.h5. Files are made durable first and count only once the row is committed, so
/// a crash at any point leaves the checkpoint before.
class JobArchive {
 public:
  JobArchive(Database& database, JobId job, std::filesystem::path folder, StorageConfig retention);

  struct Restored {
    /// 0, with no checkpoint, for a job that starts from the beginning.
    int number = 0;
    std::optional<Checkpoint> checkpoint;
    /// What was found damaged.
    std::vector<std::string> notes;
  };
  /// Goes back to the newest checkpoint that matches its checksums, and forgets all after it.
  /// Throws InputError, and forgets nothing, when that would lose more than the kept checkpoints.
  Restored Restore();

  /// By PagedArray::identity.
  using OwnFiles = std::map<std::weak_ptr<const void>, OwnFile, std::owner_less<>>;
  /// What has been written for a checkpoint, and awaits its transaction.
  struct Staged {
    int number = 0;
    std::optional<v1::CheckpointRecord> checkpoint;
    std::string model_sha256;
    SharedArray::weak_type model;
    OwnFiles own_files;
  };
  /// A job that is done has no `checkpoint`, and needs none of the earlier ones.
  Staged Stage(int number, const std::optional<Checkpoint>& checkpoint,
               const std::optional<SharedField>& model, const v1::Model& keys,
               std::span<const float> ground = {});
  /// Also deletes whatever has fallen out of retention. `recorded` is called once the rows are
  /// written, before the slow part: syncing them and deleting files.
  void Commit(
      const Staged& staged, const Transition& transition, const v1::JobRecord& record,
      const std::vector<JobLogLine>& lines, const std::function<void()>& recorded = [] {});

  struct Model {
    int iteration = 0;
    /// Within the job's folder.
    std::filesystem::path file;
    std::string sha256;
  };
  /// The model of that iteration, or the latest, if it is kept. Any thread may ask.
  std::optional<Model> FindModel(std::optional<int> iteration) const;

  ArrayHashes& hashes() { return hashes_; }

 private:
  Checkpoint Load(int number, const std::string& bytes, const std::string& sha256);
  /// Makes `folder` if need be.
  std::filesystem::path NewFile(const char* folder, int number) const;
  void StageModel(const SharedField& model, const v1::Model& keys, std::span<const float> ground,
                  Staged& staged) const;
  void StageArrays(const Checkpoint& checkpoint, Staged& staged);
  void RollBack(int number);
  void ThinModels(Sql& sql, int oldest_checkpoint) const;
  void DeleteUnusedFiles() const;

  Database& database_;
  JobId job_;
  std::filesystem::path folder_;
  StorageConfig retention_;
  ArrayHashes hashes_;
  /// Of the newest checkpoint that this object has committed or restored.
  v1::CheckpointRecord latest_;
  OwnFiles own_files_;
  SharedArray::weak_type model_;
};

/// Which of these ascending iterations to drop so that the rest stay evenly spread: never the
/// first or the last.
std::size_t LeastMissed(const std::vector<int>& iterations);

}  // namespace fwi
