// The settings of the methods that learn, and their one table: flags and sweep keys both come from it.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "host/base/limits.hpp"
#include "host/formats/range.hpp"

namespace gfra::core {

/// Whatever is not set takes a default that suits the scenario.
struct Training {
  std::optional<double> train_frames;
  std::optional<double> batch;
  std::optional<double> step;
  std::optional<double> sharpness;
  std::optional<double> l1;
  std::optional<double> effort;
};

inline constexpr double kPaperSharpness = 10;

struct TrainingOption {
  const char* key;  ///< In a sweep.
  std::optional<double> Training::*value;
  Range range;
  const char* help;

  [[nodiscard]] std::string flag() const {
    std::string name = key;
    std::ranges::replace(name, '_', '-');
    return name;
  }
};

inline constexpr std::array kTrainingOptions{
    TrainingOption{"train_frames", &Training::train_frames, whole_numbers(0, limits::kFrames),
                   "Observed frames to learn from (Algorithm 1: 100000)"},
    TrainingOption{"batch", &Training::batch, whole_numbers(1, limits::kBatch),
                   "Frames in each step of Algorithm 1; 1 is the paper's, to the letter"},
    TrainingOption{"step", &Training::step, {1e-12, 1e6}, "Adagrad's step size (0.01 at batch 1)"},
    TrainingOption{"sharpness", &Training::sharpness, {1e-6, 1e6}, "Slope b of the smoothed objective (10)"},
    TrainingOption{"l1", &Training::l1, {0, 1e6}, "Weight of the power penalty in adagrad-l1 (0.001)"},
    TrainingOption{"effort",
                   &Training::effort,
                   {1e-6, 1e6},
                   "Work of search, optimum and a tolerance, as a multiple of the default"}};

class Field;

/// From those of a table's keys that name an option.
Training read_training(const Field& table);

}  // namespace gfra::core
