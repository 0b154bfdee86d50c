#include "host/methods/training.hpp"

#include "host/formats/field.hpp"

namespace gfra::core {

Training read_training(const Field& table) {
  Training training;
  for (const TrainingOption& option : kTrainingOptions) {
    if (table[option.key]) training.*option.value = table[option.key].number(option.range);
  }
  return training;
}

}  // namespace gfra::core
