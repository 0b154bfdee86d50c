#include "host/scenario/features.hpp"

#include "host/base/strings.hpp"

namespace gfra::core {

std::string why_declined(const Scenario& scenario, const Allocation* allocation, Features handles,
                         std::initializer_list<Reason> reasons) {
  using enum Feature;
  const Traffic& traffic = *scenario.traffic;
  const Receiver& receiver = scenario.receiver;
  const Allocation none;
  const Allocation& sent = allocation != nullptr ? *allocation : none;
  const std::tuple<Feature, bool, const char*> all[] = {
      {events, !traffic.events.empty(), "events"},
      {listed_frames, traffic.replays() && !traffic.from_log, "listed frames"},
      {log, traffic.from_log, "a log"},
      {poisson, traffic.poisson, "a Poisson number of senders"},
      {fading, !scenario.fixed_channel(), "a fading channel"},
      {power_error, scenario.power_error_db > 0, "power_error_db"},
      {code, scenario.code != nullptr, "a code"},
      {collision_receiver, !scenario.has_powers(), "the collision receiver"},
      {other_receiver,
       scenario.has_powers() &&
           (scenario.uses_mmse() || receiver.cancellation != Cancellation::ordered || receiver.residual != 0),
       "this receiver"},
      {round_limit, scenario.repetition.rounds.has_value(), "repetition.rounds"},
      {segments, scenario.repetition.segments > 1, "repetition.segments"},
      {retransmission, scenario.retransmission.has_value(), "retransmissions"},
      {copy_law, !sent.copies.empty(), "copies in random slots"},
      {patterns, sent.has_patterns(), "patterns"},
      {power_levels, !sent.offsets.empty() && !sent.offsets.up_to, "power offsets"},
      {uniform_power_offset, sent.offsets.up_to.has_value(), "a uniform power offset"}};
  for (const Reason& reason : reasons) {
    for (const auto& [feature, present, words] : all) {
      if (present && !handles.has(feature) && reason.features.has(feature))
        return replaced(reason.words, "{}", words);
    }
  }
  for (const auto& [feature, present, words] : all) {
    if (present && !handles.has(feature)) return std::string("it does not handle ") + words;
  }
  return {};
}

}  // namespace gfra::core
