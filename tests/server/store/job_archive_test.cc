#include "server/store/job_archive.h"

#include <fcntl.h>
#include <gmock/gmock.h>

#include <numeric>

#include "common/base/error.h"
#include "common/formats/hdf5/hdf5_file.h"
#include "common/rpc/content_hash.h"
#include "server/store/store.h"

namespace fwi {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;

class Archive : public testing::Test {
 protected:
  Archive() { store->jobs.Insert(record, {}, ""); }
  ~Archive() override {
    store.reset();
    fs::remove_all(root);
  }

  /// Checkpoint N has a constant array, one of its own, a model of iteration N and a history row.
  void Save(int number, bool commit = true) {
    const Checkpoint checkpoint{
        std::to_string(number),
        {{"constant", Share({7, 8})}, {"none", Share({})}, {"own", Share({1.0F * number})}}};
    Transition transition{
        .model = SharedField{Grid{.shape = {2, 1, 2}}, Share(std::vector(4, 2000.0F + number))}};
    transition.rows.emplace_back().set_iteration(number);
    record.mutable_progress()->set_iteration(number);
    fs::create_directories(folder);
    const JobArchive::Staged staged = archive.Stage(number, checkpoint, transition.model, {});
    if (commit) archive.Commit(staged, transition, record, {});
  }

  void SaveArrays(int number, const PagedArrays& arrays) {
    archive.Commit(archive.Stage(number, Checkpoint{std::to_string(number), arrays}, {}, {}), {},
                   record, {});
  }

  /// A large array that is in a scratch file.
  PagedArray Paged(float value) const {
    fs::create_directories(folder / "results");
    return Workspace{.scratch = folder / "results"}.Keep(std::vector(kSmallestPagedArray, value));
  }

  std::vector<std::string> Files(const char* within) const {
    std::vector<std::string> names;
    for (const auto& entry : fs::directory_iterator(folder / within))
      names.push_back(entry.path().filename());
    std::ranges::sort(names);
    return names;
  }

  fs::path root = fs::temp_directory_path() / ("otfwi-archive-" + RandomHex(8));
  std::optional<Store> store{std::in_place, root,
                             ServerConfig{.storage = {.checkpoints = 2, .models = 5}}};
  v1::JobRecord record;
  fs::path folder = store->directory.JobFolder(1);
  JobArchive archive = store->Archive(1);
};

TEST_F(Archive, WritesOnlyWhatIsNewAndDeletesWhatNoKeptCheckpointNeeds) {
  for (int number = 1; number <= 5; ++number) Save(number);
  EXPECT_THAT(Files("checkpoints"), ElementsAre("1.h5", "4.h5", "5.h5"));
  EXPECT_EQ(Hdf5Reader(InputFile::At(folder / "checkpoints/5.h5")).Datasets().size(), 1U);
  const Checkpoint restored = store->Archive(1).Restore().checkpoint.value();
  EXPECT_EQ(restored.state, "5");
  EXPECT_THAT(restored.arrays.at("constant").Copy(), ElementsAre(7, 8));
  EXPECT_THAT(restored.arrays.at("own").Copy(), ElementsAre(5));
  EXPECT_EQ(restored.arrays.at("none").size(), 0U);
}

TEST_F(Archive, FilesWithoutTheirRowDoNotCount) {
  Save(1);
  Save(2, /*commit=*/false);
  const JobArchive::Restored restored = store->Archive(1).Restore();
  EXPECT_EQ(restored.number, 1);
  EXPECT_TRUE(restored.notes.empty());
  EXPECT_EQ(archive.FindModel({}).value().iteration, 1);
}

TEST_F(Archive, AnyDamageUndoesTheCheckpointWithItsRowsAndModel) {
  for (int number = 1; number <= 2; ++number) Save(number);
  const std::vector<std::function<void()>> harms{
      [&] { fs::remove(folder / "checkpoints/3.h5"); },
      [&] { fs::resize_file(folder / "models/3.h5", 100); },
      [&] {
        store->database.Write([](Sql& sql) {
          sql.Run("UPDATE checkpoints SET record = substr(record, 2) WHERE checkpoint = 3");
        });
      }};
  for (const auto& harm : harms) {
    Save(3);
    harm();
    const JobArchive::Restored restored = archive.Restore();
    EXPECT_EQ(restored.checkpoint.value().state, "2");
    EXPECT_THAT(restored.notes, ElementsAre(HasSubstr("Checkpoint 3 is damaged")));
    EXPECT_EQ(store->jobs.History(1).rows_size(), 2);
    EXPECT_EQ(archive.FindModel({}).value().iteration, 2);
  }
}

TEST_F(Archive, ADamagedRowOfTheHistoryIsLeftOut) {
  for (int number = 1; number <= 3; ++number) Save(number);
  store->database.Write(
      [](Sql& sql) { sql.Run("UPDATE history SET record = x'08ff' WHERE checkpoint = 2"); });
  EXPECT_THAT(store->jobs.History(1).rows(),
              ElementsAre(testing::Property(&v1::HistoryRow::iteration, 1),
                          testing::Property(&v1::HistoryRow::iteration, 3)));
}

TEST_F(Archive, ALargeArrayIsWrittenOnceAndGoesWhenItsOwnTimeIsUp) {
  const PagedArray pair = Paged(7);
  const SharedArray start = Share(std::vector(kSmallestPagedArray, 8.0F));
  SaveArrays(1, {{"pair", pair}, {"start", start}, {"x", start}, {"direction", Paged(1)}});
  EXPECT_TRUE(fs::equivalent(pair.file()->path(), folder / "checkpoints/1-pair.f32"));
  for (const int number : {2, 3})
    SaveArrays(number, {{"older pair", pair}, {"start", start}, {"direction", Paged(number)}});
  EXPECT_THAT(Files("checkpoints"), ElementsAre("1-pair.f32", "1-start.f32", "2-direction.f32",
                                                "2.h5", "3-direction.f32", "3.h5"));

  const PagedArrays restored = archive.Restore().checkpoint.value().arrays;
  EXPECT_TRUE(restored.at("older pair").file());
  SaveArrays(4, restored);
  SaveArrays(5, restored);
  EXPECT_THAT(Files("checkpoints"),
              ElementsAre("1-pair.f32", "1-start.f32", "3-direction.f32", "4.h5", "5.h5"));
  EXPECT_TRUE(restored.at("older pair").Copy() == pair.Copy());
  EXPECT_TRUE(restored.at("start").Copy() == CopyOf(start));
}

TEST_F(Archive, DamageToALargeArrayUndoesItsCheckpoint) {
  SaveArrays(1, {{"x", Paged(1)}});
  const fs::path file = folder / "checkpoints/2-x.f32";
  const std::vector<std::function<void()>> harms{
      [&] { fs::remove(file); }, [&] { fs::resize_file(file, 100); },
      [&] { Descriptor(file, O_WRONLY).Write(fs::file_size(file) - 2, "?"); }};
  for (const auto& harm : harms) {
    SaveArrays(2, {{"x", Paged(2)}});
    harm();
    const JobArchive::Restored restored = archive.Restore();
    EXPECT_EQ(restored.checkpoint.value().arrays.at("x").Copy().back(), 1);
    EXPECT_THAT(restored.notes, ElementsAre(HasSubstr("2-x.f32 is missing or does not match")));
  }
}

TEST_F(Archive, LargeArraysOfTheFirstLayoutComeBackOnDisk) {
  const PagedArray pair = Paged(7);
  const std::string hash = HashBytes(BytesOf(*pair.Load()));
  Hdf5Writer old;
  old.Write("/" + hash, pair.Copy());
  old.SetInteger("/", "layout_version", 1);
  fs::create_directories(folder / "checkpoints");
  old.Save(folder / "checkpoints/1.h5");
  JobArchive::Staged staged{.number = 1};
  (*staged.checkpoint.emplace().mutable_files())[1] = HashFile(folder / "checkpoints/1.h5");
  v1::CheckpointRecord::Array& array = *staged.checkpoint->add_arrays();
  array.set_name("step0");
  array.set_sha256(hash);
  array.set_file(1);
  archive.Commit(staged, {}, record, {});

  const PagedArrays restored = archive.Restore().checkpoint.value().arrays;
  EXPECT_TRUE(restored.at("step0").file());
  SaveArrays(2, restored);
  SaveArrays(3, restored);
  EXPECT_THAT(Files("checkpoints"), ElementsAre("2-step0.f32", "2.h5", "3.h5"));
  EXPECT_TRUE(archive.Restore().checkpoint.value().arrays.at("step0").Copy() == pair.Copy());
}

TEST_F(Archive, ANewerLayoutIsRefusedByItsVersion) {
  Save(1);
  Hdf5Writer newer;
  newer.SetInteger("/", "layout_version", 3);
  newer.Save(folder / "checkpoints/2.h5");
  JobArchive::Staged staged{.number = 2};
  (*staged.checkpoint.emplace().mutable_files())[2] = HashFile(folder / "checkpoints/2.h5");
  archive.Commit(staged, {}, record, {});
  EXPECT_THAT([&] { archive.Restore(); },
              testing::ThrowsMessage<InputError>(HasSubstr("layout version 3")));
}

TEST(LeastMissed, KeepsModelsSpreadOverTheWholeJob) {
  std::vector<int> kept;
  for (int iteration = 0; iteration <= 1000; ++iteration) {
    kept.push_back(iteration);
    if (kept.size() > 21) kept.erase(kept.begin() + LeastMissed(kept));
  }
  EXPECT_EQ(kept.front(), 0);
  EXPECT_EQ(kept.back(), 1000);
  std::adjacent_difference(kept.begin(), kept.end(), kept.begin());
  EXPECT_LE(std::ranges::max(kept), 2 * 1000 / 20);
}

}  // namespace
}  // namespace fwi
