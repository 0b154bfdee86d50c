// The networks of the self-check. Between them they reach every kernel, and every branch of the model.

#include <fmt/format.h>

#include <numeric>

#include "host/base/host_random.hpp"
#include "host/runtime/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {
namespace {

constexpr Stream kCaseStream = Seed{}.stream(Role::scoring);

void add_event(SelfCheckCase& test_case) {
  Event event{0.2, 0.7, std::vector<u32>(test_case.scenario.devices() / 4)};
  std::iota(event.devices.begin(), event.devices.end(), 0);
  test_case.scenario.traffic =
      std::make_shared<Traffic>(Traffic::sampled(test_case.scenario.traffic->independent, {event}));
  test_case.name += ", with events";
}

void record_as_log(SelfCheckCase& test_case) {
  const FrameList frames =
      cpu::sample_frames(activity_plan(*test_case.scenario.traffic, kCaseStream), {0, 101});
  test_case.scenario.traffic =
      std::make_shared<Traffic>(Traffic::replayed(frames, test_case.scenario.devices(), true));
  test_case.name += ", replayed";
}

SelfCheckCase with_power_error(SelfCheckCase test_case) {
  test_case.scenario.power_error_db = 2;
  test_case.name += ", with power error";
  return test_case;
}

/// A table has a floor, and a stretch on which it is flat.
SelfCheckCase with_code(SelfCheckCase test_case, bool table) {
  test_case.scenario.code =
      table ? std::make_shared<Code>(std::vector<CurveSample>{{-2, 0.9}, {1, 0.4}, {2, 0.4}, {6, 0.05}})
            : std::make_shared<Code>(48, 32);
  test_case.name += ", with a code";
  return test_case;
}

SelfCheckCase with_offsets(SelfCheckCase test_case, PowerOffsets offsets) {
  test_case.allocation.offsets = std::move(offsets);
  test_case.name += ", with power offsets";
  return test_case;
}

SelfCheckCase with_poisson_traffic(SelfCheckCase test_case, double mean) {
  test_case.scenario.traffic = std::make_shared<Traffic>(Traffic::of_poisson(mean));
  test_case.name += ", Poisson";
  return test_case;
}

SelfCheckCase with_receiver(SelfCheckCase test_case, Receiver receiver) {
  test_case.scenario.receiver = receiver;
  const auto combiner = static_cast<std::size_t>(receiver.combiner);
  test_case.name +=
      fmt::format(", {}, cancellation {}, residual {}",
                  test_case.scenario.has_powers() ? kCombiners[combiner] : "collision",
                  kCancellations[static_cast<std::size_t>(receiver.cancellation)], receiver.residual);
  return test_case;
}

SelfCheckCase with_copies(SelfCheckCase test_case, const Repetition& repetition,
                          bool coherent_by_slot = false) {
  test_case.scenario.repetition = repetition;
  test_case.scenario.channel.coherent_by_slot = coherent_by_slot;
  test_case.allocation =
      Allocation::with_law(test_case.scenario.slots, repetition.copies, test_case.allocation.powers);
  test_case.name += fmt::format(", copies of {} segments", repetition.segments);
  return test_case;
}

SelfCheckCase with_patterns(SelfCheckCase test_case) {
  const u32 slots = test_case.scenario.slots;
  FrameList patterns;
  for (u32 device = 0; device < test_case.scenario.devices(); ++device) {
    std::vector<u32> pattern(slots);
    std::iota(pattern.begin(), pattern.end(), 0);
    HostRandom(kCaseStream, device, 2).shuffle(pattern);
    pattern.resize(1 + device % 3);
    std::ranges::sort(pattern);
    patterns.append(pattern);
  }
  test_case.allocation = Allocation::with_patterns(slots, std::move(patterns), test_case.allocation.powers);
  test_case.name += ", patterns";
  return test_case;
}

SelfCheckCase with_retries(SelfCheckCase test_case, const Retransmission& rules, bool from_full = false) {
  test_case.scenario.retransmission = rules;
  test_case.from_full = from_full;
  test_case.name += fmt::format(", retries that {}{}", kOnArrival[static_cast<std::size_t>(rules.on_arrival)],
                                from_full ? ", from full" : "");
  return test_case;
}

std::vector<SelfCheckCase> cases_with_retries() {
  using enum OnArrival;
  const SelfCheckCase small = make_self_check_case(5, 2, 2, 1.5, ChannelModel::fixed, 0);
  const SelfCheckCase large = make_self_check_case(90, 6, 2, 9, ChannelModel::fading);
  SelfCheckCase with_events = make_self_check_case(100, 1, 1, 6, ChannelModel::fixed, 1);
  add_event(with_events);
  SelfCheckCase replayed = small;
  record_as_log(replayed);
  const Repetition law{{{1, 0.4}, {3, 0.6}}, 1, 1, std::nullopt};
  return {with_retries(small, {3, 0.6, keep, 4}, true), with_retries(large, {3, 0.5, replace}),
          // Its one slot is at times too crowded for the kernel that it starts on.
          with_retries(with_events, {{}, 0.3, keep}, true),
          with_retries(with_receiver(replayed, {Combiner::mmse}), {{}, 1, replace, 3}),
          with_retries(with_copies(with_receiver(large, {Combiner::collision}), law), {2, 0.7, keep}),
          with_retries(with_poisson_traffic(make_self_check_case(1, 9, 1, 1, ChannelModel::awgn, 0), 7),
                       {{}, 0.5, replace, 3})};
}

std::vector<SelfCheckCase> cases_of_the_papers_model() {
  std::vector<SelfCheckCase> test_cases{make_self_check_case(8, 3, 2, 4, ChannelModel::fixed),
                                        make_self_check_case(9, 3, 3, 4, ChannelModel::fading),
                                        make_self_check_case(40, 4, 16, 10, ChannelModel::rician),
                                        make_self_check_case(300, 16, 4, 30, ChannelModel::fixed),
                                        make_self_check_case(300, 200, 1, 20, ChannelModel::fading),
                                        make_self_check_case(200, 2, 8, 40, ChannelModel::rician),
                                        make_self_check_case(7, 2, 2, 4, ChannelModel::fading),
                                        make_self_check_case(100, 3, 2, 25, ChannelModel::fading)};
  // Every kind of row, in a small network and in a large one: uniform, one slot, packed, and searched.
  for (const u32 choices : {0U, 1U, 2U, 3U, 11U}) {
    test_cases.push_back(make_self_check_case(6, choices == 3 ? 40 : 11, 1, 4, ChannelModel::fixed, choices));
    test_cases.push_back(
        make_self_check_case(90, choices == 3 ? 300 : 11, 2, 12, ChannelModel::fixed, choices));
  }
  // More packets in a slot than a warp has lanes.
  test_cases.push_back(make_self_check_case(150, 1, 2, 40, ChannelModel::fixed, 1));
  add_event(test_cases.emplace_back(test_cases[1]));
  add_event(test_cases.emplace_back(test_cases[3]));
  record_as_log(test_cases.emplace_back(test_cases[0]));
  record_as_log(test_cases.emplace_back(test_cases[4]));
  return test_cases;
}

}  // namespace

SelfCheckCase make_self_check_case(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model,
                                   u32 choices) {
  std::vector<double> activity(devices);
  Scenario scenario;
  for (u32 device = 0; device < devices; ++device)
    activity[device] = std::min(load / devices * 2 * HostRandom(kCaseStream, device).uniform(), 1.0);
  scenario.training = scenario.traffic = std::make_shared<Traffic>(Traffic::sampled(std::move(activity)));
  scenario.slots = slots;
  scenario.antennas = antennas;
  scenario.sinr_threshold = 2;
  scenario.noise_power = 0.5;
  scenario.max_power = 6;
  scenario.channel.model = model;
  scenario.channel.k_factor = 3;
  realise(scenario);

  Allocation allocation{slots, std::min(choices, slots), {}, {}, {}};
  for (u32 device = 0; device < devices; ++device) {
    HostRandom random(kCaseStream, device, 1);
    const u32 first = random.below(slots - std::max(allocation.width, 1U) + 1);
    for (u32 entry = 0; entry < allocation.width; ++entry) allocation.choices.push_back(first + entry);
    allocation.powers.push_back(std::lerp(scenario.min_powers[device], scenario.max_power, random.uniform()));
  }
  allocation.probabilities.resize(allocation.choices.size(), 1.0 / std::max(allocation.width, 1U));
  return {fmt::format("{} devices, {} slots, {} antennas, rows of {}, {}", devices, slots, antennas,
                      allocation.width, kChannelModels[static_cast<std::size_t>(model)]),
          std::move(scenario), std::move(allocation)};
}

std::vector<SelfCheckCase> self_check_cases() {
  using enum Combiner;
  using enum Cancellation;
  const SelfCheckCase small = make_self_check_case(9, 5, 2, 4, ChannelModel::fixed);
  const SelfCheckCase small_fading = make_self_check_case(9, 4, 2, 4, ChannelModel::fading);
  const SelfCheckCase large = make_self_check_case(90, 12, 4, 9, ChannelModel::fixed);
  const SelfCheckCase large_fading = make_self_check_case(90, 12, 3, 9, ChannelModel::rician);
  const SelfCheckCase crowd = make_self_check_case(70, 1, 2, 36, ChannelModel::fading);
  const Repetition law{{{1, 0.2}, {2, 0.5}, {4, 0.3}}, 1, 1, std::nullopt};
  const Repetition few_rounds{law.copies, 1, 1, 2};
  const Repetition coded{{{2, 0.5}, {3, 0.5}}, 1, 2, std::nullopt};
  std::vector<SelfCheckCase> test_cases{
      with_power_error(small),
      with_power_error(large),
      with_receiver(small_fading, {mmse, ordered}),
      with_receiver(large, {mmse, iterative, 0.05}),
      with_receiver(with_power_error(large_fading), {mmse, none}),
      with_receiver(large, {mrc, ordered, 0.1}),
      with_receiver(crowd, {mrc, iterative}),
      with_receiver(small, {collision, ordered, 0, 2}),
      with_copies(with_receiver(large, {collision}), law),
      with_copies(with_receiver(small, {collision, ordered, 0, 2}), coded),
      with_copies(small_fading, law, true),
      with_copies(with_receiver(large_fading, {mmse, ordered, 0.02}), few_rounds),
      with_patterns(with_receiver(small, {collision})),
      with_patterns(large),
      with_code(make_self_check_case(3, 2, 1, 2, ChannelModel::fixed), false),
      with_code(with_offsets(large, PowerOffsets::discrete({{0, 0.5}, {-3, 0.3}, {-9, 0.2}})), true),
      with_code(with_receiver(small_fading, {mmse, iterative}), true),
      with_offsets(with_copies(with_code(with_receiver(small, {mrc, iterative}), false), law),
                   PowerOffsets::uniform(-7, 0)),
      with_poisson_traffic(make_self_check_case(1, 9, 1, 1, ChannelModel::awgn, 0), 7)};
  add_event(test_cases.emplace_back(test_cases[8]));
  record_as_log(test_cases.emplace_back(test_cases[10]));
  for (SelfCheckCase steered :
       {with_code(with_power_error(with_receiver(large_fading, {mmse, ordered})), false),
        with_copies(with_receiver(large, {collision}), law), with_patterns(small_fading)}) {
    steered.steered = true;
    steered.name += ", steered";
    test_cases.push_back(std::move(steered));
  }
  std::ranges::move(cases_of_the_papers_model(), std::back_inserter(test_cases));
  std::ranges::move(cases_with_retries(), std::back_inserter(test_cases));
  return test_cases;
}

CasesToFill cases_to_fill_a_card() {
  using enum Combiner;
  const SelfCheckCase small = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
  const SelfCheckCase large = make_self_check_case(1500, 12, 2, 9, ChannelModel::fading);
  // Blocks keep their events' bits, and their tiles off the chip, from one tile to the next.
  SelfCheckCase with_events = make_self_check_case(100, 12, 2, 6, ChannelModel::fixed);
  add_event(with_events);
  const SelfCheckCase crowd = make_self_check_case(150, 1, 1, 40, ChannelModel::fixed, 1);
  const Repetition law{{{1, 0.4}, {3, 0.6}}, 1, 1, std::nullopt};
  const SelfCheckCase repeated = with_copies(with_receiver(with_events, {collision}), law);
  // Its frames are large, so that its tiles are many.
  SelfCheckCase steered = with_copies(
      with_receiver(make_self_check_case(300, 100, 1, 35, ChannelModel::fixed), {collision}), law);
  steered.steered = true;
  steered.name += ", steered";
  return {{small, with_events, with_receiver(large, {mmse}), repeated, crowd, steered,
           with_retries(large, {3, 0.5}), with_retries(repeated, {2, 0.7, OnArrival::keep}),
           with_retries(crowd, {3, 0.5}, true)},
          {small, with_receiver(small, {mmse}), with_patterns(small)}};
}

}  // namespace gfra::core
