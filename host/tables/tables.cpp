#include "host/tables/tables.hpp"

#include <algorithm>
#include <bit>
#include <bitset>
#include <numbers>
#include <numeric>

#include "host/receiver/receiver.hpp"
#include "kernels/model/traffic/slot_starts.hpp"

namespace gfra::core {
namespace {

/// `words`, by device in the kernels' order, is the range of its slot word; empty if that is always kCertain.
SlotTable slot_table(const Allocation& allocation, const DeviceOrder& user_index,
                     std::span<const u32> words) {
  // Patterns need no word, which is what a width of one tells the samplers.
  if (allocation.has_patterns()) return {allocation.slots, 1, {}, {}, {}};
  const std::size_t width = allocation.width;
  SlotTable table{allocation.slots, allocation.width, {}, {}, {}};
  table.starts.resize(user_index.size() * width);
  table.choices.reserve(table.starts.size() + kTablePadding);
  for (KernelDevice device; user_index.has(device); ++device) {
    const u32 range = words.empty() ? kCertain : std::max(words[device.index], 1U);
    if (allocation.is_uniform()) {
      table.scales.push_back(static_cast<float>(static_cast<double>(allocation.slots) / range));
      continue;
    }
    const std::size_t row = user_index[device] * width;
    const std::span choices = std::span(allocation.choices).subspan(row, width);
    table.choices.insert(table.choices.end(), choices.begin(), choices.end());
    set_slot_starts(&table.starts[device.index * width], &allocation.probabilities[row], width, range);
  }
  for (std::vector<u32>* words_of : {&table.starts, &table.choices})
    words_of->resize(words_of->size() + kTablePadding);
  return table;
}

/// Where it fits, lets one read of four words pick a slot.
void pack_choices(SlotTable& table) {
  table.packed = table.width > 1 && table.width <= 4 && table.slots <= 256;
  for (std::size_t entry = 0; table.packed && entry < table.choices.size() - kTablePadding; ++entry) {
    const std::size_t place = entry % table.width;
    table.starts[entry - place] |= table.choices[entry] << (8 * place);
  }
}

/// The base-2 logarithm of an amplitude.
float exponent_of(double decibels) {
  return static_cast<float>(decibels / 20 * std::numbers::ln10 / std::numbers::ln2);
}

PowerOffsetsTables offsets_tables(const PowerOffsets& offsets) {
  PowerOffsetsTables tables;
  std::vector<double> chances;
  for (const auto& [offset, chance] : offsets.chances) {
    tables.exponents.push_back(exponent_of(offset));
    chances.push_back(chance);
  }
  tables.starts.resize(chances.size());
  if (!chances.empty()) set_slot_starts(tables.starts.data(), chances.data(), chances.size(), kCertain);
  if (offsets.up_to)
    tables.spread = exponent_of((*offsets.up_to - offsets.chances.begin()->first) / kCertain);
  return tables;
}

ChannelTables channel_tables(const Scenario& scenario, std::span<const double> powers,
                             const PowerOffsets& offsets, const DeviceOrder& user_index) {
  if (!scenario.has_powers()) return {0, {}, {}};
  ChannelTables tables{scenario.antennas, {}, {}};
  tables.power_error = exponent_of(scenario.power_error_db);
  tables.offsets = offsets_tables(offsets);
  if (scenario.code) tables.code = scenario.code->tables();
  const double steady = scenario.channel.steady_share();
  const std::size_t record_words = tables.view(InPlace()).steady_words();
  if (steady > 0) tables.steady.reserve(user_index.size() * record_words);
  const auto add_real = [&](double value) {
    tables.steady.push_back(std::bit_cast<u32>(static_cast<float>(value)));
  };
  for (const u32 device : user_index.all) {
    const double per_noise = powers[device] / scenario.noise_power;
    if (steady < 1)
      tables.scatter.push_back(static_cast<float>((1 - steady) * scenario.mean_gains[device] * per_noise));
    if (steady == 0) continue;
    add_real(steady * per_noise * scenario.steady_gain(device));
    tables.steady.push_back(0);  // For the receiver to fill in.
    for (const std::complex<double>& h : scenario.coefficients_of(device)) {
      add_real(h.real() * std::sqrt(steady * per_noise));
      add_real(h.imag() * std::sqrt(steady * per_noise));
    }
    tables.steady.resize((tables.steady.size() + record_words - 1) / record_words * record_words);
  }
  return tables;
}

}  // namespace

double mean_copies(const Traffic& traffic, const Allocation& allocation) {
  double copies = 0;
  for (u32 device = 0; allocation.repeats() && device < traffic.devices(); ++device)
    copies += traffic.probabilities[device] * allocation.mean_copies(device);
  return allocation.repeats() ? copies / traffic.mean_active : 1;
}

std::vector<double> power_of_sends(const Scenario& scenario, const Allocation& allocation) {
  std::vector<double> spent = allocation.powers;
  for (u32 device = 0; allocation.repeats() && device < spent.size(); ++device)
    spent[device] *= allocation.mean_copies(device) / scenario.repetition.segments;
  const double offset = allocation.offsets.mean_factor();
  for (double& power : spent) power *= offset;
  return spent;
}

RepetitionTables repetition_tables(const Scenario& scenario, const Allocation& allocation) {
  RepetitionTables tables;
  tables.segments = scenario.repetition.segments;
  tables.signal_per_copy = scenario.channel.coherent_by_slot;
  for (double before = 0; const auto& [count, chance] : allocation.copies) {
    tables.counts.push_back(count);
    tables.law_starts.push_back(static_cast<float>(before * allocation.slots));
    before += chance;
  }
  return tables;
}

void set_patterns(RepetitionTables& tables, const FrameList& patterns, std::span<const u32> order) {
  FrameList rows;
  for (const u32 row : order) rows.append(patterns[row]);
  if (order.empty()) rows = patterns;
  std::bitset<kMaxCopies + 1> occurs;
  for (u32 row = 0; row < rows.frames(); ++row) occurs.set(rows[row].size());
  tables.counts.clear();
  for (u32 count = 1; count <= kMaxCopies; ++count) {
    if (occurs[count]) tables.counts.push_back(count);
  }
  tables.pattern_offsets = std::move(rows.offsets);
  tables.pattern_slots = std::move(rows.devices);
}

Plan activity_plan(const Traffic& traffic, const Stream& stream) {
  Plan plan{stream, traffic_tables(traffic), {1, 1, {}, {}, {}}, {}, {}};
  plan.slot_table.starts = plan.slot_table.choices = std::vector<u32>(plan.devices());
  return plan;
}

Plan make_plan(const Scenario& scenario, const Traffic& traffic, const Allocation& allocation,
               const Stream& stream) {
  return make_plan(scenario, traffic, traffic_tables(traffic), allocation, stream);
}

Plan make_plan(const Scenario& scenario, const Traffic& traffic, TrafficTables tables,
               const Allocation& allocation, const Stream& stream) {
  GFRA_EXPECT(allocation.slots == scenario.slots && allocation.devices() == scenario.devices());
  check_single_precision(scenario, allocation.powers);
  Plan plan{stream, std::move(tables), {}, {}, {}, repetition_tables(scenario, allocation)};
  if (allocation.has_patterns())
    set_patterns(plan.repetition, allocation.patterns, plan.traffic.user_index.all);
  plan.mean_copies = mean_copies(traffic, allocation);
  const bool reuses_word = plan.traffic.view(InPlace()).reuses_word();
  plan.slot_table = slot_table(allocation, plan.traffic.user_index,
                               reuses_word ? plan.traffic.independent.limits : std::span<const u32>());
  pack_choices(plan.slot_table);
  plan.channel = channel_tables(scenario, allocation.powers, allocation.offsets, plan.traffic.user_index);
  plan.channel.drawn_on_sphere = plan.channel.steady.empty() && scenario.antennas == 2;
  plan.channel.on_sphere = plan.channel.drawn_on_sphere && !scenario.uses_mmse();
  plan.receiver = receiver_tables(scenario, allocation.powers, plan.traffic.user_index, plan.channel);
  return plan;
}

TrainingProblem make_training_problem(const Scenario& scenario, const Allocation& allocation,
                                      const Stream& stream) {
  DeviceOrder order{std::vector<u32>(scenario.devices())};
  std::iota(order.all.begin(), order.all.end(), 0);
  const std::vector full_power(order.size(), scenario.max_power);
  TrainingProblem problem{stream,
                          channel_tables(scenario, full_power, allocation.offsets, order),
                          {},
                          slot_table(allocation, order, {}),
                          {}};
  problem.receiver.settings = receiver_settings(scenario);
  for (const double power : allocation.powers)
    problem.power_shares.push_back(static_cast<float>(power / scenario.max_power));
  return problem;
}

void set_slot_row(SlotTable& table, u32 device, std::span<const double> row) {
  set_slot_starts(&table.starts[std::size_t{device} * table.slots], row.data(), table.slots, kCertain);
}

}  // namespace gfra::core
