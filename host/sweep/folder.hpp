// A sweep's folder. docs/sweeps.md describes its files.
//
// There is no lock. Every file is replaced whole, and the numbers in it follow from the folder's
// identity, so two runs that write the same file write the same numbers.
#pragma once

#include <optional>
#include <unordered_map>

#include "host/base/version.hpp"
#include "host/base/work_shares.hpp"
#include "host/estimators/figures.hpp"
#include "host/sweep/sweep.hpp"

namespace gfra::core {

struct Manifest {
  Identity identity;
  Grid grid;
  u64 shards = 1;
  bool powers_in_dbm = false;
};

/// How two identities differ, or nothing if they do not.
std::string difference(const Identity& was, const Identity& is);

struct UnitResult {
  std::string left_out;  ///< Why the method does not apply. If so, the rest means nothing.
  Figures figures = {};
  u64 frames = 0;
  bool shared_error = false;  ///< See `mean_over_draws`.
  // These vary from run to run, and stay out of results.csv.
  std::string backend = {};
  std::string host = {};
  double seconds = 0;
  std::string version = kVersion;
  double gpu_share = 0;
  std::string shares = {};  ///< See WorkShares.

  void set_shares(const WorkShares& work) {
    backend = work.backend();
    gpu_share = work.on_cards();
    shares = work.text();
  }
};

/// By the number of their unit.
using UnitResults = std::unordered_map<u64, UnitResult>;

class Folder {
 public:
  // The checkpoints that are not a method's.
  static constexpr const char* kScoringStage = "simulating";
  static constexpr const char* kSolvingStage = "crossing";
  static constexpr const char* kSolvedAllocationStage = "allocation";

  Folder(fs::path root, Grid grid) : root_(std::move(root)), grid_(std::move(grid)) {}

  /// Nothing if the folder holds no sweep.
  static std::optional<Manifest> read_manifest(const fs::path& root);

  /// Refuses, and says why, if the folder holds work that `manifest` may not be mixed with.
  static void check(const fs::path& root, const Manifest& manifest);

  /// Makes the folder this sweep's, after the same check.
  static void claim(const fs::path& root, Manifest manifest);

  [[nodiscard]] const fs::path& root() const { return root_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] fs::path point_folder(u64 point) const { return root_ / "points" / grid_.id(point); }
  [[nodiscard]] fs::path unit_file(Unit unit, const std::string& ending) const;

  /// Records a point's resolved scenario, and the commands that run its rows alone.
  void describe_point(const Sweep& sweep, u64 point) const;

  [[nodiscard]] std::optional<UnitResult> result(Unit unit) const;
  /// Also removes those checkpoints.
  void save_result(Unit unit, const UnitResult& result) const;

  /// Nothing if there is none, if it fails its checksum, or if it is a method's and from another version.
  [[nodiscard]] std::optional<std::string> checkpoint(Unit unit, const std::string& stage) const;
  void save_checkpoint(Unit unit, const std::string& stage, std::string_view bytes) const;

  void remove_checkpoint(Unit unit, const std::string& stage) const;

  /// The units that have no result.
  [[nodiscard]] std::vector<u64> unfinished() const;

 private:
  fs::path root_;
  Grid grid_;
};

}  // namespace gfra::core
